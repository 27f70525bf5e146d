// The monthly delay-difference model. docs/delay-difference.md gives the equations.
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
#include model/delay/monthly_data.stan
#include sampler/delay/data.stan
#include sampler/delay/monthly_data.stan
}
transformed data {
  int n_varying = n_steps - n_fixed;
  array[n_steps] int last_recruitment;  // as a position in `elapsed`
  array[n_years + 1] int recruitments;
  array[n_years] int spawning_state;
  for (t in 1:n_steps) last_recruitment[t] = 12 * ((lead_in + t - 1) %/% 12) + 1;
  for (y in 0:n_years) recruitments[y + 1] = 12 * y + 1;
  for (y in 1:n_years) spawning_state[y] = (lead_in + spawning_step[y] - 1) %/% 12 + 1;
}
parameters {
  vector[n_slow] slow_surprise;
  vector[n_fast] fast_surprise;
}
transformed parameters {
#include model/delay/quantities.stan
  vector[12] pattern;  // the fixed season
  vector[n_steps] season;
  {
#include sampler/delay/monthly_fishing.stan
#include sampler/delay/stock.stan
#include model/delay/start.stan
#include sampler/delay/monthly_recruits.stan
  }
}
model {
  real sigma_r = hyper[1];
  real sigma_c = hyper[2];
  real sigma_trend = hyper[3];
  real sigma_season = hyper[4];

  // Total mortality since the last recruitment before the data, at the start of each month.
  vector[n_steps] z = natural_mortality / 12 + fished .* exp(log_f);
  vector[lead_in + n_steps + 1] elapsed
      = cumulative_sum(append_row(append_row(0, rep_vector(initial_z / 12, lead_in)), z));
  // N and B at each recruitment, and the survival from there to each month.
  vector[n_years] z_between
      = elapsed[recruitments[2:(n_years + 1)]] - elapsed[recruitments[1:n_years]];
  matrix[n_years + 1, classes + 2] states = yearly_states(
      append_row(initial_recruits, exp(log_recruits)), initial_z, z_between, classes, plus_growth);
  vector[n_steps] survival
      = exp(elapsed[last_recruitment] - segment(elapsed, lead_in + 1, n_steps));
  vector[n_steps] biomass
      = survival .* segment(to_vector(biomass_weight * states'), lead_in + 1, n_steps);
  vector[n_years] ssb = survival[spawning_step] .* (states * ssb_weight)[spawning_state];
  vector[n_years] parents = parents_of(ssb, initial_ssb, spawning_lag);
  vector[n_steps] log_expected_catch = log_baranov(log_f, z, biomass);
  // X, what each index value measures.
  vector[n_terms] terms = term_weight .* survival[term_step] .* to_vector(states)[term_state];
  vector[n_obs] log_x = log(run_sums(terms, term_start));

  target += log_jacobian;
  // R[y] = g(SSB) exp(eta)
  target += recruitment_density(log_recruits, expected_recruits(hockey_stick, parents, curve),
                                sigma_r);
  // log F[t] = trend[t] + season[t], where the trend's slope[t] = slope_kept slope[t - 1] + a step
  for (t in fished_steps[1:2]) target += log_scale_prior(log_f[t], first_f_family, first_f_numbers);
  vector[n_steps - 1] slope = differences(log_f - season);
  vector[n_steps - 2] steps = tail(slope, n_steps - 2) - slope_kept * head(slope, n_steps - 2);
  target += steps_density(steps ./ step_scale, step_freedom, sigma_trend);
  // Each sum of 12 consecutive seasons ~ Normal(0, sigma_season)
  if (n_varying > 0)
    target += normal_lpdf(yearly_sums(append_row(pattern, tail(season, n_varying)))
                          | 0, sigma_season);
  // No catch tells a closed month's season from the trend's level. Pinning it leaves F unchanged.
  target += -0.5 * dot_self(never_fished .* pattern) / square(0.1);
  // log C[t] ~ Normal(log(F / z (1 - exp(-z)) B), sigma_c), or a year's total of those
  target += catch_density(log_catch, observed, log_expected_catch, sigma_c);
  if (n_totals > 0) {
    matrix[12, n_totals] months
        = to_matrix(fished .* exp(log_expected_catch), 12, n_years)[:, total_years];
    target += total_catch_density(log_total_catch, months, sigma_c);
    if (n_shared > 0) target += shares_density(monthly_shares, shared_months, months);
  }
#include model/delay/indices.stan
#include model/delay/priors.stan
}
