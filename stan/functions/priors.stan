// Priors passed as data, so that any of them can be replaced or fixed without a recompile.
// Families: 0 fixed, 1 uniform, 2 log-uniform, 3 normal, 4 lognormal, 5 beta.

// The log density, up to a constant, of a prior with the numbers a and b.
real prior_density(real x, int family, real a, real b) {
  if (family == 2) return -log(x);
  if (family == 3) return -0.5 * square((x - a) / b);
  if (family == 4) return -0.5 * square((log(x) - a) / b) - log(x);
  if (family == 5) return (a - 1) * log(x) + (b - 1) * log1m(x);
  return 0;
}

// Map an unconstrained value into its bounds. A positive range is spanned on the log scale,
// where the posteriors of SDs and biomasses are nearer to normal.
real bounded_lp(real free, int bounded, real low, real high) {
  real x;
  if (!bounded) {
    x = low + exp(free);
    target += free;
  } else if (low > 0) {
    real log_x = log(low) + log(high / low) * inv_logit(free);
    x = exp(log_x);
    target += log_x + log_inv_logit(free) + log1m_inv_logit(free);
  } else {
    x = low + (high - low) * inv_logit(free);
    target += log_inv_logit(free) + log1m_inv_logit(free);
  }
  return x;
}

// All hyperparameters, free and fixed, with their priors added to the target.
// A row of `numbers` is a, b, the lower bound and the upper bound.
vector hyperparameters_lp(vector free, array[] int family, array[] int bounded, matrix numbers) {
  vector[size(family)] x;
  int used = 0;
  for (i in 1:size(family)) {
    if (family[i] == 0) {
      x[i] = numbers[i, 1];
    } else {
      used += 1;
      x[i] = bounded_lp(free[used], bounded[i], numbers[i, 3], numbers[i, 4]);
      target += prior_density(x[i], family[i], numbers[i, 1], numbers[i, 2]);
    }
  }
  return x;
}
