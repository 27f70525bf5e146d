// A posterior that is known exactly, with parameters of every shape.
functions {
#include functions/shift.stan
}
data {
  vector[2] mean_x;
  matrix[2, 2] covariance;
  real least;  // the density is zero where `scale` is below this
  real gap;  // `side` has two modes this far from zero
  int n_empty;
}
parameters {
  vector[2] x;
  real<lower=0> scale;
  matrix[2, 3] grid;
  real side;
  vector[n_empty] empty;
}
transformed parameters {
  vector[2] moved = shifted(x, 10);
  real unwanted = 2 * scale;
}
model {
  if (scale < least) reject("scale is too small");
  x ~ multi_normal(mean_x, covariance);
  scale ~ lognormal(0, 0.25);
  for (i in 1:2) for (j in 1:3) grid[i, j] ~ normal(10 * i + j, 1);
  target += log_sum_exp(normal_lpdf(side | -gap, 1), normal_lpdf(side | gap, 1));
  empty ~ std_normal();
}
