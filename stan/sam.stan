// The state-space catch-at-age model (SAM), for MCMC. docs/sam.md gives the equations.
//
// This file and model/ state the whole posterior. The maps in sampler/ turn what the sampler moves
// into the model's own quantities. With their Jacobian in the target, they change how fast the
// chains mix and nothing else.
functions {
#include model/priors.stan
#include model/sam/functions.stan
#include sampler/hyperparameters.stan
#include sampler/sam/fishing_walk.stan
#include sampler/sam/cohorts.stan
#include sampler/sam/levels.stan
}
data {
#include model/sam/data.stan
  array[n_theta] int prior_family;
  matrix[n_theta, 4] prior_numbers;
  matrix[G, 2] first_f_prior;  // the mean and SD of the logarithm
  matrix[A, 2] first_n_prior;
#include sampler/sam/data.stan
}
transformed data {
#include sampler/sam/waves.stan
}
parameters {
  vector[n_free] free_hyper;
  vector[n_levels] free_level;
  vector[A + Y - 1] free_entry;
  matrix[Y, G] free_f;
  matrix[Y - 1, A - 1] free_survival;
}
transformed parameters {
  real log_jacobian;
  vector[n_theta] theta;
  matrix[Y, A] log_n;
  matrix[Y, G] log_f;
#include model/sam/quantities.stan
  {
#include sampler/sam/map_stretch.stan
#include sampler/sam/map_fishing.stan
#include model/sam/mortality.stan
#include sampler/sam/map_numbers.stan
#include model/sam/predictions.stan
#include sampler/sam/map_levels.stan
  }
}
model {
  target += log_jacobian;
#include model/sam/equations.stan
  target += priors_density(theta, prior_family, prior_numbers);
  target += normal_lpdf(log_f[1] | first_f_prior[:, 1], first_f_prior[:, 2]);
  target += normal_lpdf(log_n[1] | first_n_prior[:, 1], first_n_prior[:, 2]);
}
