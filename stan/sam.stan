// The state-space catch-at-age model (SAM). docs/sam.md gives the equations.
// Matrices have a row a year and a column an age.
functions {
#include model/priors.stan
#include sampler/hyperparameters.stan
#include functions/levels.stan
#include functions/recruitment.stan
#include functions/fishing_walk.stan
#include functions/cohorts.stan
}
data {
  int<lower=2> Y;  // years
  int<lower=2> A;  // ages; the last is the plus group
  int<lower=1> n_f;  // ages with an F of their own
  array[A] int<lower=1, upper=n_f> f_of_age;
  matrix[Y, A] log_catch;
  matrix[Y, A] catch_observed;  // 1 or 0
  matrix[Y, A] natural_mortality;
  matrix[Y, A] spawning_weight;  // weight x maturity x survival of M until spawning
  matrix[Y, A] f_before_spawning;

  // An index observation measures a weighted sum of the numbers at age in its year.
  int<lower=1> n_obs;
  vector[n_obs] log_index;
  array[n_obs] int<lower=1, upper=Y> index_year;
  matrix[n_obs, A] index_weight;  // includes the survival of M until the survey
  matrix[n_obs, A] f_before_index;  // the share of the year's F that comes before the survey

  int<lower=0, upper=4> curve;  // 0 is a random walk; recruitment.stan has the others
  array[Y - 1] int parent_year;  // of the recruits from the second year on
  int<lower=1, upper=2> correlation_form;

  // A rough reconstruction to sample around. A poor one costs time, but changes no estimate.
  matrix[Y, n_f] guessed_log_f;
  vector[Y - 1] guessed_log_recruits;

  int n_hyper;
  int n_free;
  array[n_hyper] int prior_family;
  array[n_hyper] int prior_bounded;
  matrix[n_hyper, 4] prior_numbers;
  matrix[n_f, 2] first_f_prior;  // the mean and SD of the logarithm
  matrix[A, 2] first_n_prior;

  // Where each parameter is in `hyper`. Ages or observations that share one have the same place.
  array[n_f] int at_f_sd;
  array[A] int at_catch_sd;
  array[A - 1] int at_survival_sd;
  array[Y] int at_catch_scale;
  array[n_obs] int at_index_sd;
  array[n_obs] int at_power;
  int at_rho;
  int at_sigma_r;
  int at_ssb_scale;
  int at_bend;

  // The levels are the catchabilities, by which the observations are sorted, and then the slope.
  int n_levels;
  int n_free_levels;
  array[n_levels + 1] int first_gap;
  array[n_levels] int at_level;
  matrix[n_levels, 2] level_prior;
}
transformed data {
  matrix[Y, Y] year_waves = cosine_waves(Y);
  matrix[n_f, n_f] age_waves = cosine_waves(n_f);
  matrix[n_f, A] waves_to_ages = age_waves[f_of_age]';
  matrix[Y, n_f] guessed_amplitude = year_waves' * guessed_log_f * age_waves;
  vector[A + Y - 1] guessed_entry = append_row(first_n_prior[, 1], guessed_log_recruits);
  vector[A] over_ages = rep_vector(1, A);  // sums each row of a matrix
  vector[Y] roughness = wave_roughness(Y);
  array[n_obs + Y - 1] int at_gap_sd = append_array(at_index_sd, rep_array(at_sigma_r, Y - 1));
}
parameters {
  vector[n_free] free_hyper;
  vector[n_free_levels] free_level;
  vector[A + Y - 1] free_entry;
  matrix[Y, n_f] free_f;
  matrix[Y - 1, A - 1] free_survival;
}
transformed parameters {
  vector[n_hyper] hyper;
  real log_jacobian;
  matrix[Y, A] log_f;
  matrix[Y, A] log_n;
  vector[n_levels] log_level;
  {
    vector[n_hyper + 1] mapped
        = hyperparameter_map(free_hyper, prior_family, prior_bounded, prior_numbers);
    hyper = head(mapped, n_hyper);
    log_jacobian = mapped[n_hyper + 1];
    vector[A] catch_sd = hyper[at_catch_sd];
    vector[A - 1] survival_sd = hyper[at_survival_sd];

    matrix[n_f, n_f] step = step_covariance(hyper[at_f_sd], hyper[at_rho], correlation_form);
    matrix[n_f, n_f] root = cholesky_decompose(quad_form_sym(step, age_waves));
    real precision = mean(inv(square(catch_sd[2:A]) + square(survival_sd)));
    log_f = year_waves * walk_amplitudes_lp(free_f, guessed_amplitude, precision, root, roughness)
            * waves_to_ages;

    matrix[Y, A] f = exp(log_f);
    matrix[Y, A] z = f + natural_mortality;
    matrix[Y, A] from_catch = log_catch + rep_matrix(log(hyper[at_catch_scale]), A)
                              - log_share_caught(log_f, z);
    vector[A + Y - 1] entry_sd = append_row(first_n_prior[, 2],
                                            rep_vector(hyper[at_sigma_r], Y - 1));
    vector[A + Y - 1] entries = cohort_entries_lp(free_entry, guessed_entry, entry_sd, z,
                                                  from_catch, catch_observed, survival_sd,
                                                  catch_sd);
    log_n = log_numbers_lp(entries, free_survival, z, from_catch, catch_observed, survival_sd,
                           catch_sd);

    vector[Y - 1] log_shape;
    if (curve == 0) {
      log_shape = log_n[1:(Y - 1), 1];
    } else {
      vector[Y] ssb = (exp(log_n - f_before_spawning .* f) .* spawning_weight) * over_ages;
      log_shape = log_recruitment_shape(log(ssb[parent_year]), curve, hyper[at_ssb_scale],
                                        hyper[at_bend]);
    }

    matrix[n_obs, A] surveyed = exp(log_n[index_year] - f_before_index .* f[index_year]);
    vector[n_obs] measured = (surveyed .* index_weight) * over_ages;
    vector[n_obs + Y - 1] gap = append_row(log_index - hyper[at_power] .* log(measured),
                                           log_n[2:Y, 1] - log_shape);
    log_level = log_levels_lp(free_level, gap, hyper[at_gap_sd], first_gap, at_level, hyper,
                              level_prior);
  }
}
model {
  // Every other term is added where its parameter is transformed, by a function named `_lp`.
  target += log_jacobian + priors_density(hyper, prior_family, prior_numbers);
  log_f[1, 1:n_f] ~ normal(first_f_prior[, 1], first_f_prior[, 2]);
  log_n[1] ~ normal(first_n_prior[, 1], first_n_prior[, 2]);
}
