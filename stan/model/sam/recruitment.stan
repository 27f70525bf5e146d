// Stock-recruit curves, on the log scale.
// Curves: 1 Beverton-Holt, 2 Ricker, 3 hockey stick, 4 bent hockey stick, and 6 a hockey stick
// whose corner is rounded over a few percent of SSB, so that Laplace's method can place it.
// 7 is the bent one, rounded likewise.

// Log recruits of a curve whose slope is 1. `scale` is the SSB that gives half the most recruits
// (Beverton-Holt), the most recruits (Ricker), or the break point; only the bent curve uses `bend`.
vector log_recruitment_shape(vector log_ssb, int curve, real scale, real bend) {
  vector[rows(log_ssb)] x = log_ssb - log(scale);
  if (curve == 1) return log_ssb - log1p_exp(x);
  if (curve == 2) return log_ssb - exp(x);
  if (curve == 6) return log(scale) - 0.04 * log1p_exp(-x / 0.04);
  if (curve == 7) x = -0.02 * log1p_exp(-x / 0.02);
  else x = fmin(x, 0.0);
  if (curve == 3) return log(scale) + x;
  return log(scale) - x .* expm1(bend * x);
}
