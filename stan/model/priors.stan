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

// The priors of several parameters. A row of `numbers` is a, b, the lower and the upper bound.
real priors_density(vector x, array[] int family, matrix numbers) {
  real total = 0;
  for (i in 1:size(family)) {
    if (family[i] > 1) total += prior_density(x[i], family[i], numbers[i, 1], numbers[i, 2]);
  }
  return total;
}

// A prior on x, as a density of log x.
real log_scale_prior(real log_x, int family, vector numbers) {
  return log_x + prior_density(exp(log_x), family, numbers[1], numbers[2]);
}

// The density of a share whose log odds are normal.
real log_odds_prior(real share, real centre, real spread) {
  return -0.5 * square((logit(share) - centre) / spread) - log(share) - log1m(share);
}
