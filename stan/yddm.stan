// The yearly delay-difference model. docs/delay-difference.md gives the equations.
// The model block and the functions in model/ state the whole posterior. The maps in sampler/ turn
// the sampler's raw values into the model's quantities, and change only how fast the chains mix.
functions {
#include model/priors.stan
#include model/recruitment.stan
#include model/delay.stan
#include sampler/bounds.stan
#include sampler/delay.stan
}
data {
#include data/delay.stan
  int at_sigma_f;
  vector[n_years - 1] step_scale;  // of each step of log F, over sigma_f
  int<lower=1> n_times;
  row_vector[n_times] index_times;  // the times of year at which indices are taken
#include data/sampler.stan
  int<lower=1> n_funnels, n_places;  // see `through_funnel`
  array[n_funnels] matrix[n_places, n_slow] funnel_axes;
  array[n_funnels] vector[n_places] funnel_middle, funnel_rate;
  array[n_funnels] matrix[n_slow, n_places + 2] funnel_moves;
}
transformed data {
  int n_recruits = n_years + 1 - first_recruit;
  int newton_steps = 4 * (estimates_m && n_groups > 1);
  // What follows from data alone is worked out once by the embedded engine, not in each gradient.
  int fixed_response = max(prior_family[at_power]) + max(prior_family[at_effect])
                       + prior_family[at_index_correlation] == 0;
  int at_ssb0 = 1, at_depletion = 2, at_shape = 3;  // in `productivity`
  // The raw values start with the free hyperparameters.
  int at_productivity = n_free + 1, at_level = at_productivity + 3;
  int at_walk = at_level + 1, at_recruits = at_walk + n_years - 1;
  int at_deviations = at_recruits + n_recruits;
}
parameters {
  vector[n_slow] slow_raw;
}
transformed parameters {
  // The posterior is a density of these.
  vector[n_hyper] hyper;
  vector[3] productivity;  // SSB0, initial depletion, and steepness or break point
  vector[n_years] log_f, log_recruits;
  vector[n_years] survival_deviation = rep_vector(0, n_years);
  // These follow from them.
  real m, initial_ssb, initial_recruits, log_jacobian;
  vector[n_years] f;
  real early_depletion = 0.5;  // what the first years' F would leave of the SSB per recruit
  vector[2] curve;             // alpha and beta
  {
    vector[n_slow] raw = slow_scale * slow_raw;
    log_jacobian = 0;
    for (k in 1:n_funnels) {
      vector[n_places] places = funnel_axes[k] * raw - funnel_middle[k];
      real lead = tanh(places[1]);
      raw += funnel_moves[k] * through_funnel(places, lead, funnel_rate[k]);
      log_jacobian += sum(funnel_rate[k]) * lead;
    }
    raw = along_ridge(raw, at_level, bend, hinge, hinge_width);
    vector[n_free] hyper_raw = head(raw, n_free);
    vector[n_hyper + 1] hypers
        = hyperparameter_map(hyper_raw, prior_family, prior_bounded, prior_numbers);
    hyper = head(hypers, n_hyper);
    real sigma_r = hyper[at_sigma_r], sigma_f = hyper[at_sigma_f];
    m = estimates_m ? natural_mortality * hyper[at_natural_mortality_scale] : natural_mortality;

    // F is a walk plus a level. `level` holds that, and then its log Jacobian.
    vector[n_years - 1] noise = square(hyper[at_sigma_c]) + walk_confounding * square(sigma_r);
    vector[n_years - 1] walk_raw = segment(raw, at_walk, n_years - 1);
    vector[n_years] coefficients
        = walk_coefficients(walk_raw, walk_information ./ noise, walk_pull ./ noise, sigma_f);
    vector[n_years] walk = f_shape + walk_basis * head(coefficients, n_years - 1);
    vector[2] level = walk_level(raw[at_level], walk[fished_steps], log_f_min, log_f_max);
    walk += level[1];
    vector[n_years + 1] bounded
        = soft_clamp_each(walk, log_f_min, log_f_max, 0.3 * sigma_f, fished);
    log_f = head(bounded, n_years);
    f = fished .* exp(log_f);

    // The curve passes near the SSB and recruits that yield the catches at that level.
    real unfished
        = ssb_per_recruit(rep_vector(m, classes + 2), plus_growth, ssb_weight, spawning_time);
    real log_typical_recruits = looked_up(level[1], recruits_table);
    real log_typical_ssb = looked_up(level[1], ssb_table);
    vector[3] productivity_raw = segment(raw, at_productivity, 3);
    if (depletion_spread > 0)
      early_depletion = ssb_per_recruit(m + early_f(f, early_years, m) * selected,
                                        plus_growth, ssb_weight, spawning_time) / unfished;
    vector[5] mapped = productivity_map(
        productivity_raw, [log_typical_ssb, log_typical_recruits + log(unfished)]',
        recruits_level_sd(sigma_r, hyper[at_recruitment_correlation], n_years),
        log_typical_ssb + log_first_catch + level[1] - log_f[1], early_depletion,
        depletion_spread > 0, hockey_stick, break_point_spread > 0, productivity_family,
        productivity_prior);
    real ssb0 = mapped[1], shape = mapped[2], depletion = mapped[4];
    productivity = [ssb0, depletion, shape]';
    curve = curve_parameters(hockey_stick, ssb0, shape, ssb0 / unfished);
    initial_ssb = ssb0 * depletion;
    initial_recruits = expected_recruits(hockey_stick, [initial_ssb]', curve)[1];

    // SSB goes with catch / F. When sigma_r is small, the recruits must follow it closely.
    vector[n_years] likely_parents = parents_trend
        .* exp(log_typical_ssb + level[1] - parents_of(log_f, log_f[1], spawning_lag));
    vector[n_years] likely = expected_recruits(hockey_stick, likely_parents, curve);
    vector[n_recruits] recruits_raw = segment(raw, at_recruits, n_recruits);
    vector[n_recruits + 1] recruits = guided_recruits(
        recruits_raw, tail(likely, n_recruits), log_typical_recruits, sigma_r, recruit_precision);
    log_recruits = tail(append_row(log(initial_recruits), head(recruits, n_recruits)), n_years);

    log_jacobian += hypers[n_hyper + 1] + coefficients[n_years] + level[2]
                    + bounded[n_years + 1] + mapped[3] + mapped[5] + recruits[n_recruits + 1];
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
  // The stock, from the equilibrium before the data. Z and the amounts are by year and group.
  real scale = hyper[at_initial_numbers_scale];
  vector[classes + 2] first
      = scale * initial_recruits * per_recruit(m + initial_f * selected, plus_growth);
  matrix[n_years, n_groups] z = m + f * selectivity;
  matrix[n_years, n_groups] loss = z - rep_matrix(survival_deviation, n_groups);
  matrix[n_years, classes + 2] states
      = yearly_states(exp(log_recruits), first, loss[1:(n_years - 1)], plus_growth);
  matrix[n_years, n_groups] biomass = by_group(states, biomass_weight, n_groups, 0, n_years);
  vector[n_years] parents = parents_of(states * ssb_weight, scale * initial_ssb, spawning_lag);
  vector[n_years] catch_over_f = catch_per_f(biomass, z, selectivity);

  // Recruitment, survival and the walk of F.
  log_recruits[first_recruit:] ~ recruitment(
      expected_recruits(hockey_stick, parents[first_recruit:], curve), hyper[at_sigma_r],
      hyper[at_recruitment_correlation]);
  if (n_deviations > 0)
    survival_deviation ~ normal(-0.5 * square(hyper[at_sigma_survival]), hyper[at_sigma_survival]);
  log_f[fished_steps[1]] ~ log_scale_prior(first_f_family, first_f_numbers);
  differences(log_f) ./ step_scale ~ heavy_tailed(step_freedom, hyper[at_sigma_f]);

  // The catches, the indices and the mean weights.
  log_catch ~ catches(observed, log_f + log(catch_over_f), hyper[at_sigma_c]);
  vector[n_obs] log_x = log(measured(states, exp(-to_vector(z) * index_times), term_weight,
                                     term_state, term_survival, term_start));
  vector[n_hyper] response = fixed_response ? prior_numbers[:, 1] : hyper;
  log_index ~ indices(response[at_power] .* log_x + covariates * response[at_effect],
                      square(index_se) + square(hyper)[at_sigma_index],
                      with_previous(response[at_index_correlation], index_gap), block, block_start,
                      hyper[at_catchability], integrated, tilt);
  if (n_weights > 0) {
    matrix[n_years, n_groups] numbers = by_group(states, numbers_weight, n_groups, 0, n_years);
    vector[n_years] weight = catch_over_f ./ catch_per_f(numbers, z, selectivity);
    log_mean_weight ~ mean_weights(log(weight[weight_years]) + hyper[at_weight_bias],
                                   hyper[at_sigma_weight],
                                   with_previous(hyper[at_weight_correlation], weight_gap));
  }

  // The priors. The last three tie one parameter to others.
  hyper ~ priors(prior_family, prior_numbers);
  productivity ~ priors(productivity_family, productivity_prior);
  if (f_over_m_spread > 0) {
    real level = mean_log_f(weighted_f(f, biomass, selectivity), caught_years, catch_share);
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
