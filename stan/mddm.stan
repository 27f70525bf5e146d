// The monthly delay-difference model. docs/delay-difference.md gives the equations.
// The model block and the functions in model/ state the whole posterior. The maps in sampler/ turn
// the sampler's raw values into the model's quantities, and change only how fast the chains mix.
functions {
#include model/priors.stan
#include model/recruitment.stan
#include model/delay.stan
#include model/monthly.stan
#include sampler/bounds.stan
#include sampler/delay.stan
#include sampler/monthly.stan
}
data {
#include data/delay.stan
#include data/sampler.stan
#include data/monthly.stan
}
transformed data {
  int n_varying = n_steps - n_fixed, n_inner = n_steps - n_knots;
  int newton_steps = 4 * (estimates_m && n_groups > 1);
  array[n_steps] int year_of;
  array[n_steps] int last_recruitment;  // as a row of `elapsed`
  array[n_years + 1] int recruitments;
  array[n_years] int spawning_state;
  for (t in 1:n_steps) year_of[t] = (t + 11) %/% 12;
  for (t in 1:n_steps) last_recruitment[t] = 12 * ((lead_in + t - 1) %/% 12) + 1;
  for (y in 0:n_years) recruitments[y + 1] = 12 * y + 1;
  for (y in 1:n_years) spawning_state[y] = (lead_in + spawning_step[y] - 1) %/% 12 + 1;
  int at_ssb0 = 1, at_depletion = 2, at_shape = 3;  // in `productivity`
  // The raw values start with the free hyperparameters.
  int at_productivity = n_free + 1, at_level = at_productivity + 3;
  int at_season = at_level + 1, at_walk = at_season + 11;
  int at_recruits = at_walk + n_knots - 1, at_deviations = at_recruits + n_years;
}
parameters {
  vector[n_slow] slow_raw;
  vector[n_fast] fast_raw;
}
transformed parameters {
  // The posterior is a density of these.
  vector[n_hyper] hyper;
  vector[3] productivity;  // SSB0, initial depletion, and steepness or break point
  vector[n_steps] log_f, season;
  vector[12] fixed_season;  // sums to 0
  vector[n_years] log_recruits;
  vector[n_years] survival_deviation = rep_vector(0, n_years);
  // These follow from them.
  real m, initial_ssb, initial_recruits, log_jacobian;
  real early_depletion = 0.5;  // what the first years' F would leave of the SSB per recruit
  vector[2] curve;             // alpha and beta
  {
    vector[n_slow] scaled = slow_scale * slow_raw;
    vector[n_slow + n_fast] raw
        = append_row(along_ridge(scaled, at_level, bend, hinge, hinge_width), fast_raw);
    vector[n_free] hyper_raw = head(raw, n_free);
    vector[n_hyper + 1] hypers
        = hyperparameter_map(hyper_raw, prior_family, prior_bounded, prior_numbers);
    hyper = head(hypers, n_hyper);
    real sigma_r = hyper[at_sigma_r], sigma_c = hyper[at_sigma_c];
    real sigma_trend = hyper[at_sigma_trend], sigma_season = hyper[at_sigma_season];
    m = estimates_m ? natural_mortality * hyper[at_natural_mortality_scale] : natural_mortality;
    log_jacobian = hypers[n_hyper + 1];

    // The season has a fixed part, plus a drift in the later months.
    vector[11] months = segment(raw, at_season, 11);
    fixed_season = append_row(months, -sum(months));
    season = fixed_season[month];
    if (n_varying > 0) {
      vector[n_varying] wanted = season_suggested - season_by_month[1] * fixed_season;
      vector[n_varying] noise = square(sigma_c) + season_confounding * square(sigma_trend);
      vector[n_varying] season_raw = raw[season_position];
      vector[n_varying + 1] drift = monthly_walk(
          season_raw, wanted, sigma_season, noise, season_basis[1], season_information,
          season_sizes, season_repeats);
      season[(n_fixed + 1):n_steps] = tail(season, n_varying) + head(drift, n_varying);
      log_jacobian += drift[n_varying + 1];
    }

    // The trend is a spline through knots, which are a level plus a walk, and detail between them.
    vector[n_knots - 1] knot_noise = square(sigma_c) + walk_confounding * square(sigma_r);
    vector[n_knots - 1] walk_raw = segment(raw, at_walk, n_knots - 1);
    vector[n_knots] coefficients = walk_coefficients(walk_raw, walk_information ./ knot_noise,
                                                     walk_pull ./ knot_noise, sigma_trend);
    vector[n_knots] walk = walk_basis * head(coefficients, n_knots - 1);
    vector[n_knots] knots = raw[at_level] + walk;
    if (n_totals > 0) {
      // With no months to hold it, the trend can run at a bound, where each month meets a wall.
      vector[n_knots + 1] slowed = slow_near_bounds(
          knots, log_f_min + log_sum_exp(-30 * fixed_season) / 30,
          log_f_max - log_sum_exp(30 * fixed_season) / 30, knot_in_total);
      knots = head(slowed, n_knots);
      walk = knots - raw[at_level];
      log_jacobian += slowed[n_knots + 1];
    }
    vector[n_knots] curvature = banded(knot_curvature, walk);
    vector[n_steps] trend = f_shape
        + spline_weight[:, 1] .* knots[knot_before] + spline_weight[:, 3] .* curvature[knot_before]
        + spline_weight[:, 2] .* knots[knot_after] + spline_weight[:, 4] .* curvature[knot_after];
    vector[n_inner] wanted = (suggested - season)[inner_step];
    vector[n_inner] catch_noise = rep_vector(square(sigma_c), n_inner);
    vector[n_inner] projected = blockwise(trend_projection, trend_sizes, trend_repeats, wanted);
    vector[n_inner] trend_raw = raw[trend_position];
    vector[n_inner + 1] detail = monthly_walk(trend_raw, projected, sigma_trend, catch_noise,
                                              trend_basis, trend_information, trend_sizes,
                                              trend_repeats);
    trend[inner_step] = trend[inner_step] + head(detail, n_inner);
    log_jacobian += coefficients[n_knots] + detail[n_inner + 1];

    // A bound bends the trend where the season is fixed, and else the season, which gives more.
    log_f = trend + season;
    if (n_fixed > 0) {
      real width = inv_sqrt(inv_square(sigma_c) + 6 * inv_square(sigma_trend));
      vector[n_fixed] unbounded = head(log_f, n_fixed);
      vector[n_fixed + 1] bounded
          = soft_clamp_each(unbounded, log_f_min, log_f_max, width, head(fished, n_fixed));
      log_f[1:n_fixed] = head(bounded, n_fixed);
      log_jacobian += bounded[n_fixed + 1];
    }
    if (n_varying > 0) {
      real width = inv_sqrt(inv_square(sigma_c) + 12 * inv_square(sigma_season));
      vector[n_varying] unbounded = tail(log_f, n_varying);
      vector[n_varying + 1] bounded
          = soft_clamp_each(unbounded, log_f_min, log_f_max, width, tail(fished, n_varying));
      log_f[(n_fixed + 1):n_steps] = head(bounded, n_varying);
      season[(n_fixed + 1):n_steps] = tail(log_f, n_varying) - tail(trend, n_varying);
      log_jacobian += bounded[n_varying + 1];
    }
    vector[n_years] yearly_f = yearly_totals(fished .* exp(log_f));
    real level = mean_log_f(yearly_f, caught_years, catch_share);

    // The curve passes near the SSB and recruits that yield the catches at that level.
    real unfished
        = ssb_per_recruit(rep_vector(m, classes + 2), plus_growth, ssb_weight, spawning_time);
    real log_typical_recruits = looked_up(level, recruits_table);
    real log_typical_ssb = looked_up(level, ssb_table);
    vector[3] productivity_raw = segment(raw, at_productivity, 3);
    if (depletion_spread > 0)
      early_depletion = ssb_per_recruit(m + early_f(yearly_f, early_years, m) * selected,
                                        plus_growth, ssb_weight, spawning_time) / unfished;
    vector[5] mapped = productivity_map(
        productivity_raw, [log_typical_ssb, log_typical_recruits + log(unfished)]',
        recruits_level_sd(sigma_r, hyper[at_recruitment_correlation], n_years),
        log_typical_ssb + log_first_catch - walk[2], early_depletion,
        depletion_spread > 0, hockey_stick, break_point_spread > 0, productivity_family,
        productivity_prior);
    real ssb0 = mapped[1], shape = mapped[2], depletion = mapped[4];
    productivity = [ssb0, depletion, shape]';
    curve = curve_parameters(hockey_stick, ssb0, shape, ssb0 / unfished);
    initial_ssb = ssb0 * depletion;
    initial_recruits = expected_recruits(hockey_stick, [initial_ssb]', curve)[1];

    // SSB goes with catch / F. When sigma_r is small, the recruits must follow it closely.
    vector[n_years] likely_parents = parents_trend .* exp(log_typical_ssb - walk[year_knot]);
    vector[n_years] likely = expected_recruits(hockey_stick, likely_parents, curve);
    vector[n_years] recruits_raw = segment(raw, at_recruits, n_years);
    vector[n_years + 1] recruits
        = guided_recruits(recruits_raw, likely, log_typical_recruits, sigma_r, recruit_precision);
    // Yield per recruit is concave in F. Allowing for that straightens each decade's own ridge.
    vector[n_years] local_f = 0.5 * (walk[year_start_knot] + walk[year_end_knot]);
    log_recruits = head(recruits, n_years) + 0.5 * recruits_curvature * square(local_f);

    log_jacobian += mapped[3] + mapped[5] + recruits[n_years + 1];
    if (n_deviations > 0) {
      vector[n_years + 1] deviations = guided_deviations(
          segment(raw, at_deviations, n_years), hyper[at_sigma_survival], survival_precision);
      survival_deviation = head(deviations, n_years);
      log_jacobian += deviations[n_years + 1];
    }
  }
  real initial_f = steady_f(initial_ssb / initial_recruits, m, mortality_table, newton_steps,
                            selected, plus_growth, ssb_weight, spawning_time);
}
model {
  // The fall in log numbers since the last recruitment before the data, by month and group.
  vector[n_steps] f = fished .* exp(log_f);
  matrix[n_steps, n_groups] z = m / 12 + f * selectivity;
  matrix[lead_in + n_steps + 1, n_groups] elapsed;
  for (g in 1:n_groups) {
    vector[lead_in] before = rep_vector((m + initial_f * selectivity[g]) / 12, lead_in);
    vector[n_steps] loss = z[:, g] - (survival_deviation / 12)[year_of];
    elapsed[:, g] = cumulative_sum(append_row(append_row(0, before), loss));
  }
  // The stock at each recruitment, from the equilibrium before the data, and in each month.
  real scale = hyper[at_initial_numbers_scale];
  vector[classes + 2] first
      = scale * initial_recruits * per_recruit(m + initial_f * selected, plus_growth);
  matrix[n_years + 1, classes + 2] states = yearly_states(
      append_row(first[1], exp(log_recruits)), first,
      elapsed[recruitments[2:]] - elapsed[recruitments[:n_years]], plus_growth);
  matrix[n_steps, n_groups] survival
      = exp(elapsed[last_recruitment] - elapsed[(lead_in + 1):(lead_in + n_steps)]);
  matrix[n_steps, n_groups] biomass
      = survival .* by_group(states, biomass_weight, n_groups, lead_in, n_steps);
  matrix[n_years, n_groups] spawners
      = by_group(states[spawning_state], to_matrix(ssb_weight'), n_groups, 0, n_years);
  vector[n_years] ssb = (survival[spawning_step] .* spawners) * rep_vector(1, n_groups);
  vector[n_years] parents = parents_of(ssb, scale * initial_ssb, spawning_lag);
  vector[n_steps] catch_over_f = catch_per_f(biomass, z, selectivity);

  // Recruitment and survival.
  log_recruits ~ recruitment(expected_recruits(hockey_stick, parents, curve), hyper[at_sigma_r],
                             hyper[at_recruitment_correlation]);
  if (n_deviations > 0)
    survival_deviation ~ normal(-0.5 * square(hyper[at_sigma_survival]), hyper[at_sigma_survival]);

  // log F = trend + season. The trend's slope keeps a share of the last month's, plus a step.
  for (t in fished_steps[1:2]) log_f[t] ~ log_scale_prior(first_f_family, first_f_numbers);
  vector[n_steps - 1] slope = differences(log_f - season);
  vector[n_steps - 2] steps = tail(slope, n_steps - 2) - slope_kept * head(slope, n_steps - 2);
  steps ./ step_scale ~ heavy_tailed(step_freedom, hyper[at_sigma_trend]);
  if (n_varying > 0)
    target += normal_lpdf(running_years(append_row(fixed_season, tail(season, n_varying)))
                          | 0, hyper[at_sigma_season]);
  // No catch tells a closed month's season from the trend's level. Pinning it leaves F unchanged.
  target += -0.5 * dot_self(never_fished .* fixed_season) / square(0.1);

  // The catches, by month or as a year's total, the indices and the mean weights.
  log_catch ~ catches(observed, log_f + log(catch_over_f), hyper[at_sigma_c]);
  if (n_totals > 0) {
    matrix[12, n_totals] months = to_matrix(f .* catch_over_f, 12, n_years)[:, total_years];
    log_total_catch ~ total_catches(months, hyper[at_sigma_c]);
    if (n_shared > 0) monthly_shares ~ catch_shares(shared_months, months);
  }
  vector[n_obs] log_x
      = log(measured(states, survival, term_weight, term_state, term_survival, term_start));
  log_index ~ indices(hyper[at_power] .* log_x + covariates * hyper[at_effect],
                      square(index_se) + square(hyper)[at_sigma_index],
                      with_previous(hyper[at_index_correlation], index_gap), block, block_start,
                      hyper[at_catchability], integrated, tilt);
  if (n_weights > 0) {
    matrix[n_steps, n_groups] numbers
        = survival .* by_group(states, numbers_weight, n_groups, lead_in, n_steps);
    vector[n_weights] weight = yearly_totals(f .* catch_over_f)[weight_years]
        ./ yearly_totals(f .* catch_per_f(numbers, z, selectivity))[weight_years];
    log_mean_weight ~ mean_weights(log(weight) + hyper[at_weight_bias], hyper[at_sigma_weight],
                                   with_previous(hyper[at_weight_correlation], weight_gap));
  }

  // The priors. The last three tie one parameter to others.
  hyper ~ priors(prior_family, prior_numbers);
  productivity ~ priors(productivity_family, productivity_prior);
  if (f_over_m_spread > 0) {
    real level = mean_log_f(yearly_totals(weighted_f(f, biomass, selectivity)), caught_years,
                            catch_share);
    [level - log(m) - f_over_m_centre]' ~ heavy_tailed(f_over_m_freedom, f_over_m_spread);
  }
  if (depletion_spread > 0)
    productivity[at_depletion] ~ logit_normal(logit(early_depletion), depletion_spread);
  if (break_point_spread > 0)  // of the break point's share of SSB0, which keeps it below SSB0
    target += logit_normal_lpdf(productivity[at_shape] / productivity[at_ssb0] | break_point_centre,
                                break_point_spread) - log(productivity[at_ssb0]);
  target += log_jacobian;

  // The bounds. The maps in sampler/ never leave them, so a fit need not pay to check them.
  if (check_bounds) {
    hyper ~ within_priors(prior_numbers, prior_bounded);
    productivity ~ within_priors(productivity_prior, {1, 1, 1});  // each has an upper bound
    log_f[fished_steps] ~ within(log_f_min, log_f_max);
  }
}
