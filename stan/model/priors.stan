// Priors and bounds. They are data, so any of them can be replaced or fixed without a recompile.
// Families: 0 fixed, 1 uniform, 2 log-uniform, 3 normal, 4 lognormal, 5 beta.
// A prior's `numbers` are its own two, a and b, and then its lower and its upper bound.

// The log density of one prior, up to a constant.
real prior_density(real x, int family, real a, real b) {
  if (family == 2) return -log(x);
  if (family == 3) return -0.5 * square((x - a) / b);
  if (family == 4) return -0.5 * square((log(x) - a) / b) - log(x);
  if (family == 5) return (a - 1) * log(x) + (b - 1) * log1m(x);
  return 0;
}

// Independent priors, with a row of `numbers` for each x.
real priors_lpdf(vector x, array[] int family, matrix numbers) {
  real total = 0;
  for (i in 1:size(family))
    if (family[i] > 1) total += prior_density(x[i], family[i], numbers[i, 1], numbers[i, 2]);
  return total;
}

// A prior on x, as a density of log x.
real log_scale_prior_lpdf(real log_x, int family, vector numbers) {
  return log_x + prior_density(exp(log_x), family, numbers[1], numbers[2]);
}

// logit(share) ~ Normal(centre, spread), as a density of the share.
real logit_normal_lpdf(real share, real centre, real spread) {
  return -0.5 * square((logit(share) - centre) / spread) - log(share) - log1m(share);
}

// low <= x <= high, give or take rounding. Outside these bounds the density is zero.
real within_lpdf(vector x, real low, real high) {
  return log(step(fmin(min(x) - low, high - max(x)) + 1e-6));
}

// The same for the bounds of each x's prior. It has an upper one only where `bounded` is 1.
real within_priors_lpdf(vector x, matrix numbers, array[] int bounded) {
  vector[rows(x)] low = numbers[:, 3], high = numbers[:, 4];
  return log(step(min(fmin(x - low, to_vector(bounded) .* (high - x))) + 1e-6));
}
