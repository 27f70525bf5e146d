// The yearly delay-difference model. docs/delay-difference.md gives the equations.
//
// This file and model/ state the whole posterior. The sampler moves in "surprises", which the maps
// in sampler/ turn into the model's own quantities. With their Jacobian in the target, those maps
// change how fast the chains mix and nothing else.
functions {
#include model/delay/functions.stan
#include sampler/delay/functions.stan
}
data {
#include model/delay/data.stan
  vector[classes + 2] biomass_weight;
  vector[n_years - 1] step_scale;  // of each step of log F, over sigma_f
  array[n_obs] int index_year;
  vector[n_obs] time_of_year;
#include sampler/delay/data.stan
#include sampler/delay/yearly_data.stan
}
parameters {
  vector[n_slow] slow_surprise;
}
transformed parameters {
#include model/delay/quantities.stan
  {
#include sampler/delay/yearly_fishing.stan
#include sampler/delay/stock.stan
#include model/delay/start.stan
#include sampler/delay/yearly_recruits.stan
  }
}
model {
  real sigma_r = hyper[1];
  real sigma_c = hyper[2];
  real sigma_f = hyper[3];

  // N and B, through the survival exp(-z).
  vector[n_years] z = natural_mortality + yearly_f;
  vector[n_years - 1] z_between = head(z, n_years - 1);
  matrix[n_years, classes + 2] states
      = yearly_states(exp(log_recruits), initial_z, z_between, classes, plus_growth);
  vector[n_years] biomass = states * biomass_weight;
  vector[n_years] ssb = states * ssb_weight;
  vector[n_years] parents = parents_of(ssb, initial_ssb, spawning_lag);
  vector[n_years] g = expected_recruits(hockey_stick, parents, curve);
  // X, what each index value measures.
  vector[n_terms] terms = term_weight .* to_vector(states)[term_state];
  vector[n_obs] log_x = log(run_sums(terms, term_start)) - time_of_year .* z[index_year];

  target += log_jacobian;
  // R[y] = g(SSB) exp(eta)
  target += recruitment_density(log_recruits[2:n_years], g[2:n_years], sigma_r);
  // log F[y] = log F[y - 1] + a step
  target += log_scale_prior(log_f[fished_steps[1]], first_f_family, first_f_numbers);
  target += steps_density(differences(log_f) ./ step_scale, step_freedom, sigma_f);
  // log C[y] ~ Normal(log(F / z (1 - exp(-z)) B), sigma_c)
  target += catch_density(log_catch, observed, log_baranov(log_f, z, biomass), sigma_c);
#include model/delay/indices.stan
#include model/delay/priors.stan
}
