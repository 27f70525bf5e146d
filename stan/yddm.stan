// The yearly delay-difference model.
//
// The model block states the posterior in recruits and F. The sampler moves in "surprises", which
// the transformed parameters turn into those. That map adds its Jacobian to the target, so it
// changes how fast the chains mix and nothing else.
functions {
#include functions/priors.stan
#include functions/bounds.stan
#include functions/tables.stan
#include functions/delay_difference.stan
#include functions/productivity.stan
#include functions/walks.stan
#include functions/indices.stan
}
data {
#include delay/data.stan
  vector[classes + 2] biomass_weight;
  // The walk's basis, and for each coefficient what the catches say of it, and how much of that
  // the recruits could explain instead.
  matrix[n_years, n_years - 1] walk_basis;
  vector[n_years - 1] walk_information;
  vector[n_years - 1] walk_pull;
  vector[n_years - 1] walk_confounding;
}
parameters {
  vector[n_free] free;
  vector[3] productivity_surprise;
  real level_surprise;
  vector[n_years - 1] walk_surprise;
  vector[n_years - 1] recruit_surprise;
}
transformed parameters {
  vector[n_hyper] hyper = hyperparameters_lp(free, prior_family, prior_bounded, prior_numbers);
  real sigma_r = hyper[1];
  real sigma_c = hyper[2];
  real sigma_f = hyper[3];
  vector[3] productivity;  // SSB0, initial depletion, and steepness or break point
  vector[2] curve;
  real initial_ssb;
  real initial_recruits;
  real initial_z;
  vector[n_years] log_f;   // the walk carries on through years without fishing
  vector[n_years] log_recruits;
  {
    vector[n_years - 1] noise = square(sigma_c) + walk_confounding * square(sigma_r);
    vector[n_years] walk = walk_basis * walk_coefficients_lp(
        walk_surprise, walk_information ./ noise, walk_pull ./ noise, sigma_f);
    real log_level = walk_level_lp(level_surprise, walk[fished_steps], log_f_min, log_f_max);
    real width = 0.3 * sigma_f;
    walk += log_level;
    log_f = soft_clamp_each_lp(walk, log_f_min, log_f_max, width, fished);
    real log_first_f = log_f[1];
    // SSB goes with catch / F. When sigma_r is small, the recruits must follow it closely.
    vector[n_years] parents_shape
        = parents_trend .* exp(log_level - parents_of(log_f, log_first_f, spawning_lag));
#include delay/productivity.stan
    log_recruits = append_row(log(initial_recruits), guided_recruits_lp(
        recruit_surprise, likely_recruits[2:n_years], log_typical_recruits, sigma_r,
        recruit_precision));
  }
}
model {
  vector[n_years] z = natural_mortality + fished .* exp(log_f);
  vector[n_years - 1] z_between = head(z, n_years - 1);
  matrix[n_years, classes + 2] states
      = yearly_states(exp(log_recruits), initial_z, z_between, classes, plus_growth);
  vector[n_years] parents = parents_of(states * ssb_weight, initial_ssb, spawning_lag);
  vector[n_years] expected = expected_recruits(hockey_stick, parents, curve);
  vector[n_terms] terms = term_weight .* to_vector(states)[term_state];
  vector[n_obs] residual = log_index - log(run_sums(terms, term_start));
  vector[n_blocks] sigma_index = segment(hyper, 4, n_indices)[block_index];

  target += recruitment_density(log_recruits[2:n_years], expected[2:n_years], sigma_r);
  target += first_f_density(log_f[fished_steps[1]], first_f_family, first_f_numbers);
  target += normal_lpdf(log_f[2:n_years] | log_f[1:(n_years - 1)], sigma_f);
  target += catch_density(log_catch, observed, log_f, z, states * biomass_weight, sigma_c);
  target += index_density(residual, block, block_start, sigma_index, tail(hyper, n_blocks),
                          integrated, tilt);
}
