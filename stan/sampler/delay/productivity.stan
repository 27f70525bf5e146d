// SSB0, the curve's shape, the initial depletion and the recruits, from their surprises.
//
// The catches fix F x biomass, so the level of F all but fixes the stock's typical SSB and
// recruits, and the curve must pass near that point. In the parameters themselves this is a thin,
// bent ridge. Measured from what the level of F suggests, they are close to independent.
// A `prior` is a, b, the lower bound and the upper bound.

// The surprise of a fixed parameter moves nothing, so it gets a density of its own.
vector held(real surprise, real value) {
  return [value, -0.5 * square(surprise)]';
}

vector near_guess(real surprise, real log_guess, real width, int family, row_vector prior) {
  if (family == 0) return held(surprise, prior[1]);
  vector[2] mapped = soft_clamp(log_guess + surprise, log(prior[3]), log(prior[4]), width);
  return [exp(mapped[1]), sum(mapped)]';
}

vector share_of(real log_odds) {
  return [inv_logit(log_odds), log_inv_logit(log_odds) + log1m_inv_logit(log_odds)]';
}

// On a Beverton-Holt curve, log(R0 / recruits) = log(1 + leverage (1 - h) / 4h) at an SSB with
// leverage SSB0 / SSB - 1. That `shortfall` is known to within `width`.
vector steepness_map(real surprise, real shortfall, real leverage, real width, int family,
                     row_vector prior) {
  if (family == 0) return held(surprise, prior[1]);
  real least = log1p(leverage * (1 - prior[4]) / (4 * prior[4]));
  real most = log1p(leverage * (1 - prior[3]) / (4 * prior[3]));
  vector[2] mapped = soft_clamp(shortfall + width * surprise, least, most, width);
  real h = 1 / (1 + 4 * expm1(mapped[1]) / leverage);
  return [h, sum(mapped) + log(width * square(h) / leverage)]';
}

// SSB0 and the shape. `typical` holds the logs of the typical SSB, and of the unfished SSB of the
// typical recruits. `width` is the SD of the second. `below_ssb0` keeps a break point there.
vector curve_map(vector surprise, vector typical, real width, int hockey_stick, int below_ssb0,
                 array[] int family, matrix prior) {
  vector[2] ssb0;
  vector[2] shape;
  if (hockey_stick) {
    shape = near_guess(surprise[3], typical[1], 0.5, family[3], prior[3]);
    // A break point above the typical SSB raises R0 in proportion.
    real log_guess = typical[2] + 0.2 * log1p_exp((log(shape[1]) - typical[1]) / 0.2);
    real least = below_ssb0 ? fmax(prior[1, 3], shape[1]) : prior[1, 3];
    ssb0 = near_guess(surprise[1], log_guess, 0.2, family[1],
                      [prior[1, 1], prior[1, 2], least, prior[1, 4]]);
  } else {
    ssb0 = near_guess(surprise[1], typical[2], 0.2, family[1], prior[1]);
    real leverage = log1p_exp(ssb0[1] / exp(typical[1]) - 1);
    shape = steepness_map(surprise[3], log(ssb0[1]) - typical[2], leverage, width, family[3],
                          prior[3]);
  }
  return [ssb0[1], shape[1], ssb0[2] + shape[2]]';
}

// Log recruits between two guesses: the curve's when sigma is small, else the typical number.
// `precision` is roughly what the data alone say of one year class.
vector guided_recruits(vector surprise, vector expected, real log_typical, real sigma,
                       real precision) {
  real scale = inv_sqrt(inv_square(sigma) + precision);
  real trust = square(scale / sigma);
  return append_row(trust * log(expected) + scale * surprise
                    + ((1 - trust) * log_typical - 0.5 * square(scale)),
                    rows(surprise) * log(scale));
}
