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
}
parameters {
  vector[H] h;
  matrix[A + G, Y] u;  // a column a year: log N, and then log F
}
model {
  vector[H] positive = exp(h);
  vector[n_theta] theta = append_row(append_row(positive, 1 + positive),
                                     append_row(append_row(tanh(h), h), constants))[source];
  matrix[Y, A] log_n = u[1:A]';
  matrix[Y, G] log_f = u[(A + 1):(A + G)]';
#include model/sam/quantities.stan
#include model/sam/mortality.stan
#include model/sam/predictions.stan
#include model/sam/equations.stan
}
