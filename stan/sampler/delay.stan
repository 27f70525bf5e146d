// The changes of variables that both delay-difference models use. Each turns raw values, in which
// the sampler moves, into the model's own quantities, and returns those and then its log Jacobian.

// A shear that lays one axis of the sampler along the posterior's curved ridge, which
// engines/ridge.py has traced. It leaves x[level] itself alone, so its Jacobian is 1.
vector along_ridge(vector x, int level, matrix bend, vector hinge, real hinge_width) {
  return x + bend * log1p_exp((x[level] - hinge) / hinge_width);
}

// A walk of log F is sampled as coefficients in a basis where its prior has unit precision, and the
// catches the precision `information`. Each coefficient is its approximate posterior mean, given
// the SDs, plus its approximate SD times a raw value, so no funnel opens as either SD shrinks.
vector walk_coefficients(vector raw, vector information, vector pull, real sigma) {
  vector[rows(raw)] scale = inv_sqrt(inv_square(sigma) + information);
  return append_row(scale .* (scale .* pull + raw), sum(log(scale)));
}

// The catches fix F x biomass, so the level of F all but fixes the stock's typical SSB and
// recruits, and the curve must pass near that point. In the parameters themselves this is a thin,
// bent ridge. Measured from what the level of F suggests, they are close to independent.
// A `prior` is a, b, the lower bound and the upper bound.

// The raw value of a fixed parameter moves nothing, so it gets a density of its own.
vector held(real raw, real value) {
  return [value, -0.5 * square(raw)]';
}

vector near_guess(real raw, real log_guess, real width, int family, row_vector prior) {
  if (family == 0) return held(raw, prior[1]);
  vector[2] mapped = soft_clamp(log_guess + raw, log(prior[3]), log(prior[4]), width);
  return [exp(mapped[1]), sum(mapped)]';
}

vector share_of(real log_odds) {
  return [inv_logit(log_odds), log_inv_logit(log_odds) + log1m_inv_logit(log_odds)]';
}

// On a Beverton-Holt curve, log(R0 / recruits) = log(1 + leverage (1 - h) / 4h) at an SSB with
// leverage SSB0 / SSB - 1. That `shortfall` is known to within `width`.
vector steepness_map(real raw, real shortfall, real leverage, real width, int family,
                     row_vector prior) {
  if (family == 0) return held(raw, prior[1]);
  real least = log1p(leverage * (1 - prior[4]) / (4 * prior[4]));
  real most = log1p(leverage * (1 - prior[3]) / (4 * prior[3]));
  vector[2] mapped = soft_clamp(shortfall + width * raw, least, most, width);
  real h = 1 / (1 + 4 * expm1(mapped[1]) / leverage);
  return [h, sum(mapped) + log(width * square(h) / leverage)]';
}

// SSB0 and the shape. `typical` holds the logs of the typical SSB, and of the unfished SSB of the
// typical recruits. `width` is the SD of the second. `below_ssb0` keeps a break point there.
vector curve_map(vector raw, vector typical, real width, int hockey_stick, int below_ssb0,
                 array[] int family, matrix prior) {
  vector[2] ssb0;
  vector[2] shape;
  if (hockey_stick) {
    shape = near_guess(raw[3], typical[1], 0.5, family[3], prior[3]);
    // A break point above the typical SSB raises R0 in proportion.
    real log_guess = typical[2] + 0.2 * log1p_exp((log(shape[1]) - typical[1]) / 0.2);
    real least = below_ssb0 ? fmax(prior[1, 3], shape[1]) : prior[1, 3];
    ssb0 = near_guess(raw[1], log_guess, 0.2, family[1],
                      [prior[1, 1], prior[1, 2], least, prior[1, 4]]);
  } else {
    ssb0 = near_guess(raw[1], typical[2], 0.2, family[1], prior[1]);
    real leverage = log1p_exp(ssb0[1] / exp(typical[1]) - 1);
    shape = steepness_map(raw[3], log(ssb0[1]) - typical[2], leverage, width, family[3],
                          prior[3]);
  }
  return [ssb0[1], shape[1], ssb0[2] + shape[2]]';
}

// The initial depletion: with a prior `tied` to F about the log odds `guess`, else about its log.
vector depletion_map(real raw, real guess, int tied, int family, row_vector prior) {
  return tied ? share_of(guess + raw) : near_guess(raw, guess, 0.2, family, prior);
}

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
  real trust = inv(1 + precision * square(sigma));
  return guided_deviations(raw, sigma, precision)
         + append_row(trust * log(expected) + (1 - trust) * log_typical, 0);
}
