// The monthly delay-difference model.
//
// The model block states the posterior in recruits, F and its season. The sampler moves in
// "surprises", which the transformed parameters turn into those. That map adds its Jacobian to the
// target, so it changes how fast the chains mix and nothing else.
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
  int<lower=1, upper=12> lead_in;       // months from the last recruitment before the data
  matrix[12, classes + 2] biomass_weight;  // by months since recruitment
  array[n_years] int spawning_step;
  array[n_terms] int term_step;
  int<lower=0, upper=n_steps> n_fixed;  // the first months, whose seasonal pattern is fixed
  vector[12] never_fished;              // 1 for a month that is closed in every year

  // The trend is a broken line through a knot a year, plus detail between the knots.
  int<lower=2> n_knots;
  array[n_steps] int knot_before;
  vector[n_steps] knot_share;
  array[n_steps - n_knots] int inner_step;
  int n_trend_blocks;
  int trend_width;
  array[n_trend_blocks + 1] int trend_start;
  matrix[n_steps - n_knots, trend_width] trend_basis;
  matrix[n_steps - n_knots, trend_width] trend_projection;
  vector[n_steps - n_knots] trend_information;
  int n_season_blocks;
  int season_width;
  array[n_season_blocks + 1] int season_start;
  array[n_season_blocks > 0] matrix[n_steps - n_fixed, season_width] season_basis;
  array[n_season_blocks > 0] matrix[n_steps - n_fixed, season_width] season_projection;
  vector[n_steps - n_fixed] season_information;
  vector[n_steps - n_fixed] season_confounding;  // how much the trend could explain instead
  real recruits_curvature;              // of the log recruits that yield a catch, in log F
  vector[n_steps] suggested;            // log F about the broken line, as the catches suggest it

  // The yearly surprises and the trend's smoothest ones are few, and strongly correlated. A dense
  // metric for them alone is applied here, since one for all the months as well would be slow.
  int<lower=1> n_slow;
  int<lower=0> n_fast;
  matrix[n_slow, n_slow] slow_scale;
  array[n_steps - n_knots] int trend_position;  // among the slow and then the fast surprises
  array[n_steps - n_fixed] int season_position;
}
transformed data {
  int n_varying = n_steps - n_fixed;
  array[n_steps] int month;
  array[n_steps] int knot_after;
  array[n_steps] int last_recruitment;  // as a position in `elapsed`
  array[n_years + 1] int recruitments;
  array[n_years] int spawning_state;
  for (t in 1:n_steps) {
    month[t] = (t - 1) % 12 + 1;
    knot_after[t] = knot_before[t] + 1;
    last_recruitment[t] = 12 * ((lead_in + t - 1) %/% 12) + 1;
  }
  array[n_years] int year_start_knot;
  array[n_years] int year_end_knot;
  for (y in 1:n_years) {
    year_start_knot[y] = min(y + 1, n_knots);
    year_end_knot[y] = min(y + 2, n_knots);
  }
  for (y in 0:n_years) recruitments[y + 1] = 12 * y + 1;
  for (y in 1:n_years) spawning_state[y] = (lead_in + spawning_step[y] - 1) %/% 12 + 1;
}
parameters {
  vector[n_slow] slow_surprise;
  vector[n_fast] fast_surprise;
}
transformed parameters {
  vector[n_hyper] hyper;
  vector[3] productivity;  // SSB0, initial depletion, and steepness or break point
  vector[2] curve;
  real initial_ssb;
  real initial_recruits;
  real initial_z;
  vector[12] pattern;      // the fixed season
  vector[n_steps] season;
  vector[n_steps] log_f;   // the walks carry on through months without fishing
  vector[n_years] log_recruits;
  {
    vector[n_slow] slow = slow_scale * slow_surprise;
    vector[n_slow + n_fast] surprise = append_row(slow, fast_surprise);
    vector[n_free] free = head(slow, n_free);
    vector[3] productivity_surprise = segment(slow, n_free + 1, 3);
    vector[n_years] recruit_surprise = segment(slow, n_free + 4, n_years);
    vector[n_knots] knots = segment(slow, n_free + 4 + n_years, n_knots);
    vector[11] months = segment(slow, n_free + 4 + n_years + n_knots, 11);
    hyper = hyperparameters_lp(free, prior_family, prior_bounded, prior_numbers);
    real sigma_r = hyper[1];
    real sigma_c = hyper[2];
    real sigma_trend = hyper[3];
    real sigma_season = hyper[4];

    pattern = append_row(months, -sum(months));
    season = pattern[month];
    if (n_varying > 0) {
      vector[n_varying] drift = tail(suggested, n_varying) - tail(season, n_varying);
      vector[n_varying] noise = square(sigma_c) + season_confounding * square(sigma_trend);
      season[(n_fixed + 1):n_steps] = tail(season, n_varying) + monthly_walk_lp(
          surprise[season_position], drift, sigma_season, noise, season_basis[1],
          season_projection[1], season_information, season_start);
    }
    vector[n_steps - n_knots] detail = (suggested - season)[inner_step];
    vector[n_steps] trend
        = (1 - knot_share) .* knots[knot_before] + knot_share .* knots[knot_after];
    vector[n_steps - n_knots] catch_noise = rep_vector(square(sigma_c), n_steps - n_knots);
    trend[inner_step] = trend[inner_step] + monthly_walk_lp(
        surprise[trend_position], detail, sigma_trend, catch_noise, trend_basis,
        trend_projection, trend_information, trend_start);

    // A bound bends the trend where the season is fixed, and else the season, which gives more.
    log_f = trend + season;
    if (n_fixed > 0) {
      real width = inv_sqrt(inv_square(sigma_c) + 6 * inv_square(sigma_trend));
      vector[n_fixed] unbounded = head(log_f, n_fixed);
      log_f[1:n_fixed]
          = soft_clamp_each_lp(unbounded, log_f_min, log_f_max, width, head(fished, n_fixed));
    }
    if (n_varying > 0) {
      real width = inv_sqrt(inv_square(sigma_c) + 12 * inv_square(sigma_season));
      vector[n_varying] unbounded = tail(log_f, n_varying);
      log_f[(n_fixed + 1):n_steps]
          = soft_clamp_each_lp(unbounded, log_f_min, log_f_max, width, tail(fished, n_varying));
      season[(n_fixed + 1):n_steps] = tail(log_f, n_varying) - tail(trend, n_varying);
    }

    real log_level = log(dot_product(fished, exp(log_f)) / n_years);
    real log_first_f = log_level + knots[2] - mean(knots);
    vector[n_years] parents_shape = parents_trend;
#include delay/productivity.stan
    // Yield per recruit is concave in F. Allowing for that straightens each decade's own ridge.
    vector[n_years] local_f = 0.5 * (knots[year_start_knot] + knots[year_end_knot]) - mean(knots);
    log_recruits = guided_recruits_lp(recruit_surprise, likely_recruits, log_typical_recruits,
                                      sigma_r, recruit_precision)
                   + 0.5 * recruits_curvature * square(local_f);
  }
}
model {
  vector[n_steps] z = natural_mortality / 12 + fished .* exp(log_f);
  // Total mortality since the last recruitment before the data, at the start of each month.
  vector[lead_in + n_steps + 1] elapsed
      = cumulative_sum(append_row(append_row(0, rep_vector(initial_z / 12, lead_in)), z));
  vector[n_steps] survival
      = exp(elapsed[last_recruitment] - segment(elapsed, lead_in + 1, n_steps));
  vector[n_years] z_between
      = elapsed[recruitments[2:(n_years + 1)]] - elapsed[recruitments[1:n_years]];
  matrix[n_years + 1, classes + 2] states = yearly_states(
      append_row(initial_recruits, exp(log_recruits)), initial_z, z_between, classes, plus_growth);
  vector[n_steps] biomass
      = survival .* segment(to_vector(biomass_weight * states'), lead_in + 1, n_steps);
  vector[n_years] ssb = survival[spawning_step] .* (states * ssb_weight)[spawning_state];
  vector[n_years] parents = parents_of(ssb, initial_ssb, spawning_lag);
  vector[n_terms] terms = term_weight .* survival[term_step] .* to_vector(states)[term_state];
  vector[n_obs] residual = log_index - log(run_sums(terms, term_start));
  vector[n_blocks] sigma_index = segment(hyper, 5, n_indices)[block_index];
  vector[n_steps] trend = log_f - season;

  target += recruitment_density(log_recruits, expected_recruits(hockey_stick, parents, curve),
                                hyper[1]);
  for (t in fished_steps[1:2]) target += first_f_density(log_f[t], first_f_family, first_f_numbers);
  target += trend_density(trend, hyper[3]);
  if (n_varying > 0)
    target += season_density(append_row(pattern, tail(season, n_varying)), hyper[4]);
  // No catch tells a closed month's season from the trend's level. Pinning it leaves F unchanged.
  target += -0.5 * dot_self(never_fished .* pattern) / square(0.1);
  target += catch_density(log_catch, observed, log_f, z, biomass, hyper[2]);
  target += index_density(residual, block, block_start, sigma_index, tail(hyper, n_blocks),
                          integrated, tilt);
}
