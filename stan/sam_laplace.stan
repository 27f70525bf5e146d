// SAM stated plainly, for maximum likelihood by Laplace's method: no priors, and no Jacobian.
functions {
#include model/sam/functions.stan
}
data {
#include model/sam/data.stan
  // An element of theta is exp(h), 1 + exp(h), tanh(h) or h itself, or else a constant.
  int<lower=0> H;
  int<lower=1> n_constants;
  vector[n_constants] constants;
  array[n_theta] int source;  // among those five, one after the other
  // The search may be for the recruits at a typical SSB, which the data fix better than the slope.
  int<lower=0, upper=1> slope_is_recruits;
  vector[1] log_typical_ssb;
}
parameters {
  vector[H] h;
  matrix[A + G, Y] u;  // a column a year: log N, and then log F
}
model {
  vector[H] positive = exp(h);
  vector[n_theta] theta = append_row(append_row(positive, 1 + positive),
                                     append_row(append_row(tanh(h), h), constants))[source];
  if (slope_is_recruits)
    theta[at_slope[1]] /= exp(log_recruitment_shape(log_typical_ssb, curve, theta[at_ssb_scale],
                                                    theta[at_bend])[1]);
  matrix[Y, A] log_n = u[1:A]';
  matrix[Y, G] log_f = u[(A + 1):(A + G)]';
#include model/sam/quantities.stan
#include model/sam/mortality.stan
#include model/sam/predictions.stan
#include model/sam/equations.stan
}
