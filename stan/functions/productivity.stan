// SSB0, the curve's shape, the initial depletion and the recruits, as surprises.
//
// The catches fix F x biomass, so the level of F all but fixes the stock's typical SSB and
// recruits, and the curve must pass near that point. In the parameters themselves this is a thin,
// bent ridge. Measured from what the level of F suggests, they are close to independent.
// These functions add their Jacobians, and the three hyperparameters' priors, to the target.
// A row of `prior` is a, b, the lower bound and the upper bound.

real near_guess_lp(real surprise, real log_guess, real width, int family, row_vector prior) {
  real x = prior[1];
  if (family == 0) {
    target += -0.5 * square(surprise);
  } else {
    real log_x = soft_clamp_lp(log_guess + surprise, log(prior[3]), log(prior[4]), width);
    x = exp(log_x);
    target += log_x + prior_density(x, family, prior[1], prior[2]);
  }
  return x;
}

// On a Beverton-Holt curve, log(R0 / recruits) = log(1 + leverage (1 - h) / 4h) at an SSB with
// leverage SSB0 / SSB - 1. That `shortfall` is known to within `width`.
real steepness_lp(real surprise, real shortfall, real leverage, real width, int family,
                  row_vector prior) {
  real h = prior[1];
  if (family == 0) {
    target += -0.5 * square(surprise);
  } else {
    real least = log1p(leverage * (1 - prior[4]) / (4 * prior[4]));
    real most = log1p(leverage * (1 - prior[3]) / (4 * prior[3]));
    real u = soft_clamp_lp(shortfall + width * surprise, least, most, width);
    h = 1 / (1 + 4 * expm1(u) / leverage);
    target += u + log(width * square(h) / leverage) + prior_density(h, family, prior[1], prior[2]);
  }
  return h;
}

// SSB0, initial depletion and shape. `typical` holds the logs of the typical SSB, of the unfished
// SSB of the typical recruits, and of the SSB before the data. `width` is the SD of the second.
vector productivity_lp(vector surprise, vector typical, real width, int hockey_stick,
                       array[] int family, matrix prior) {
  real ssb0;
  real shape;
  if (hockey_stick) {
    shape = near_guess_lp(surprise[3], typical[1], 0.5, family[3], prior[3]);
    // A break point above the typical SSB raises R0 in proportion.
    real log_guess = typical[2] + 0.2 * log1p_exp((log(shape) - typical[1]) / 0.2);
    ssb0 = near_guess_lp(surprise[1], log_guess, 0.2, family[1], prior[1]);
  } else {
    ssb0 = near_guess_lp(surprise[1], typical[2], 0.2, family[1], prior[1]);
    real leverage = log1p_exp(ssb0 / exp(typical[1]) - 1);
    shape = steepness_lp(surprise[3], log(ssb0) - typical[2], leverage, width, family[3], prior[3]);
  }
  real depletion = near_guess_lp(surprise[2], typical[3] - log(ssb0), 0.2, family[2], prior[2]);
  return [ssb0, depletion, shape]';
}

// Log recruits between two guesses: the curve's when sigma is small, else the typical number.
// `precision` is roughly what the data alone say of one year class.
vector guided_recruits_lp(vector surprise, vector expected, real log_typical, real sigma,
                          real precision) {
  real scale = inv_sqrt(inv_square(sigma) + precision);
  real trust = square(scale / sigma);
  target += rows(surprise) * log(scale);
  return trust * log(expected) + scale * surprise
         + ((1 - trust) * log_typical - 0.5 * square(scale));
}
