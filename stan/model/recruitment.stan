// The stock-recruit curves of the delay-difference models.

// Alpha and beta of the curve. `shape` is the hockey stick's break point, else the steepness.
vector curve_parameters(int hockey_stick, real ssb0, real shape, real r0) {
  if (hockey_stick) return [r0 / shape, shape]';
  return [4 * shape * r0, ssb0 * (1 - shape)]' / (5 * shape - 1);
}

// g(SSB), on a hockey stick or else a Beverton-Holt curve.
vector expected_recruits(int hockey_stick, vector ssb, vector curve) {
  real alpha = curve[1], beta = curve[2];
  if (hockey_stick) return alpha * fmin(ssb, beta);
  return alpha * ssb ./ (beta + ssb);
}

// The spawners of each year's recruits, `lag` years before.
vector parents_of(vector ssb, real earlier_ssb, int lag) {
  return head(append_row(rep_vector(earlier_ssb, lag), ssb), rows(ssb));
}

// Lognormal recruitment whose mean lies on the curve, and whose deviations are AR(1).
real recruitment_lpdf(vector log_recruits, vector expected, real sigma, real correlation) {
  int n = rows(log_recruits);
  vector[n] deviation = log_recruits - log(expected) + 0.5 * square(sigma);
  return normal_lpdf(deviation[1] | 0, sigma)
         + normal_lpdf(tail(deviation, n - 1) | correlation * head(deviation, n - 1),
                       sigma * sqrt(1 - square(correlation)));
}
