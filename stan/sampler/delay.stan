// The changes of variables of both delay-difference models.

// A shear that lays one axis of the sampler along the posterior's curved ridge, which the warm-up
// has traced. It leaves x[level] itself alone, so its Jacobian is 1.
vector along_ridge(vector x, int level, matrix bend, vector hinge, real hinge_width) {
  return x + bend * log1p_exp((x[level] - hinge) / hinge_width);
}

// A funnel that the warm-up has learned stretches the `places` on some axes by exp(rate x lead),
// and shifts the point along a parabola. These are the sizes of those moves. None of them changes
// `lead`, so the log Jacobian is sum(rate) x lead.
vector through_funnel(vector places, real lead, vector rate) {
  return append_row(expm1(rate * lead) .* places, [lead, square(lead)]');
}

// ---- Fishing mortality, within its bounds

// x itself well inside the bounds, bent over `width` near them. A logit would distort distances.
vector soft_clamp(real x, real low, real high, real width) {
  real below = log1p_exp((low - x) / width);
  real above = log1p_exp((x - high) / width);
  return [x + width * (below - above), log1m_exp((low - high) / width) - below - above]';
}

// The same for a vector. Elements whose `bounded` is 0 pass unchanged.
vector soft_clamp_each(vector x, real low, real high, real width, vector bounded) {
  vector[rows(x)] below = bounded .* log1p_exp((low - x) / width);
  vector[rows(x)] above = bounded .* log1p_exp((x - high) / width);
  real log_jacobian = sum(bounded) * log1m_exp((low - high) / width) - sum(below + above);
  return append_row(x + width * (below - above), log_jacobian);
}

// The level to add to a whole walk. Nearly all of the real line maps to levels that keep the walk
// within its bounds, so a stock that is held by a bound meets a long slope there and not a wall.
vector walk_level(real raw, vector walk, real low, real high) {
  real lowest = low + log_sum_exp(-50 * walk) / 50;
  real highest = high - log_sum_exp(50 * walk) / 50;
  // A walk far wider than its bounds still needs some room, or the gradient is not a number.
  real room = fmax(log1p_exp(20 * (highest - lowest)) / 20, 1e-6);
  real middle = 0.5 * (lowest + highest);
  vector[2] inside = soft_clamp(raw, middle - 0.5 * room, middle + 0.5 * room, 0.4);
  real least_slope = 0.04;  // keeps every level within reach
  return [inside[1] + least_slope * (raw - inside[1]),
          log(least_slope + (1 - least_slope) * exp(inside[2]))]';
}

// A walk of log F is sampled as coefficients in a basis where its prior has unit precision, and the
// catches the precision `information`. Each coefficient is its approximate posterior mean, given
// the SDs, plus its approximate SD times a raw value, so no funnel opens as either SD shrinks.
// `pull` is `information` times the coefficient that the catches suggest.
vector walk_coefficients(vector raw, vector information, vector pull, real sigma) {
  vector[rows(raw)] scale = inv_sqrt(inv_square(sigma) + information);
  return append_row(scale .* (scale .* pull + raw), sum(log(scale)));
}

// ---- Productivity
// The catches fix F x biomass, so the level of F all but fixes the stock's typical SSB and
// recruits, and the curve must pass near that point. In the parameters themselves this is a thin,
// bent ridge. Measured from what the level of F suggests, they are close to independent.

// A fixed parameter. Its raw value moves nothing, and so gets a density of its own.
vector fixed_map(real raw, real value) {
  return [value, -0.5 * square(raw)]';
}

// exp(log_guess + raw), within the prior's bounds.
vector near_guess(real raw, real log_guess, real width, int family, row_vector prior) {
  if (family == 0) return fixed_map(raw, prior[1]);
  real low = prior[3], high = prior[4];
  vector[2] mapped = soft_clamp(log_guess + raw, log(low), log(high), width);
  return [exp(mapped[1]), sum(mapped)]';
}

// A share, from its log odds.
vector share_map(real log_odds) {
  return [inv_logit(log_odds), log_inv_logit(log_odds) + log1m_inv_logit(log_odds)]';
}

// On a Beverton-Holt curve, log(R0 / recruits) = log(1 + leverage (1 - h) / 4h) at an SSB with
// leverage SSB0 / SSB - 1. That `shortfall` is known to within `width`.
vector steepness_map(real raw, real shortfall, real leverage, real width, int family,
                     row_vector prior) {
  if (family == 0) return fixed_map(raw, prior[1]);
  real low = prior[3], high = prior[4];
  real least = log1p(leverage * (1 - high) / (4 * high));
  real most = log1p(leverage * (1 - low) / (4 * low));
  vector[2] mapped = soft_clamp(shortfall + width * raw, least, most, width);
  real h = 1 / (1 + 4 * expm1(mapped[1]) / leverage);
  return [h, sum(mapped) + log(width * square(h) / leverage)]';
}

// SSB0 and the shape. `typical` holds the logs of the typical SSB, and of the unfished SSB of the
// typical recruits. `width` is the SD of the second. `below_ssb0` keeps a break point there.
vector curve_map(vector raw, vector typical, real width, int hockey_stick, int below_ssb0,
                 array[] int family, matrix prior) {
  int at_ssb0 = 1, at_shape = 3, fished = 1, unfished = 2;
  vector[2] ssb0, shape;
  if (hockey_stick) {
    shape = near_guess(raw[at_shape], typical[fished], 0.5, family[at_shape], prior[at_shape]);
    // A break point above the typical SSB raises R0 in proportion.
    real log_guess = typical[unfished] + 0.2 * log1p_exp((log(shape[1]) - typical[fished]) / 0.2);
    real low = below_ssb0 ? fmax(prior[at_ssb0, 3], shape[1]) : prior[at_ssb0, 3];
    ssb0 = near_guess(raw[at_ssb0], log_guess, 0.2, family[at_ssb0],
                      [prior[at_ssb0, 1], prior[at_ssb0, 2], low, prior[at_ssb0, 4]]);
  } else {
    ssb0 = near_guess(raw[at_ssb0], typical[unfished], 0.2, family[at_ssb0], prior[at_ssb0]);
    real leverage = log1p_exp(ssb0[1] / exp(typical[fished]) - 1);
    shape = steepness_map(raw[at_shape], log(ssb0[1]) - typical[unfished], leverage, width,
                          family[at_shape], prior[at_shape]);
  }
  return [ssb0[1], shape[1], ssb0[2] + shape[2]]';
}

// SSB0, the shape and their log Jacobian; then the initial depletion and its own.
// A depletion whose prior is `tied` to F lies near `early_depletion`, else near first SSB / SSB0.
vector productivity_map(vector raw, vector typical, real width, real log_first_ssb,
                        real early_depletion, int tied, int hockey_stick, int below_ssb0,
                        array[] int family, matrix prior) {
  int at_depletion = 2;
  vector[3] curve = curve_map(raw, typical, width, hockey_stick, below_ssb0, family, prior);
  real ssb0 = curve[1], own = raw[at_depletion];
  real guess = tied ? logit(early_depletion) : log_first_ssb - log(ssb0);
  if (tied) return append_row(curve, share_map(guess + own));
  return append_row(curve, near_guess(own, guess, 0.2, family[at_depletion], prior[at_depletion]));
}

// ---- Recruitment and survival

// The SD of the mean log recruits of `n_years`, and a little more for what the catches leave open.
real recruits_level_sd(real sigma, real correlation, int n_years) {
  return sqrt(square(sigma) * (1 + correlation) / (1 - correlation) / n_years + square(0.03));
}

// Deviations whose exponential has the mean 1. `precision` is roughly what the data say of one.
vector guided_deviations(vector raw, real sigma, real precision) {
  real scale = inv_sqrt(inv_square(sigma) + precision);
  return append_row(scale * raw - 0.5 * square(scale), rows(raw) * log(scale));
}

// Log recruits between two guesses: the curve's when sigma is small, else the typical number.
vector guided_recruits(vector raw, vector expected, real log_typical, real sigma,
                       real precision) {
  real weight = inv(1 + precision * square(sigma));
  return guided_deviations(raw, sigma, precision)
         + append_row(weight * log(expected) + (1 - weight) * log_typical, 0);
}
