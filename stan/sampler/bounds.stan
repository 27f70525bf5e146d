// Maps into the priors' bounds. Every map in sampler/ returns its values and then its log Jacobian.

// An unconstrained value, within bounds. A positive range is spanned on the log scale, where the
// posteriors of SDs and biomasses are nearer to normal.
vector bounded_map(real raw, int bounded, real low, real high) {
  if (!bounded) return [low + exp(raw), raw]';
  real log_slope = log_inv_logit(raw) + log1m_inv_logit(raw);
  if (low <= 0) return [low + (high - low) * inv_logit(raw), log_slope]';
  real log_x = log(low) + log(high / low) * inv_logit(raw);
  return [exp(log_x), log_x + log_slope]';
}

// All hyperparameters, free and fixed. `numbers` is as in model/priors.stan.
vector hyperparameter_map(vector raw, array[] int family, array[] int bounded, matrix numbers) {
  vector[size(family)] x;
  real log_jacobian = 0;
  int used = 0;
  for (i in 1:size(family)) {
    if (family[i] == 0) {
      x[i] = numbers[i, 1];
    } else {
      used += 1;
      vector[2] mapped = bounded_map(raw[used], bounded[i], numbers[i, 3], numbers[i, 4]);
      x[i] = mapped[1];
      log_jacobian += mapped[2];
    }
  }
  return append_row(x, log_jacobian);
}
