// Part of the MDDM's transformed parameters: `hyper`, F and its season, from their surprises. These
// start with the free hyperparameters, 3 of productivity, the level of F, 11 months, the other
// knots, and the recruits.
vector[n_slow] scaled = slow_scale * slow_surprise;
vector[n_slow] slow = along_ridge(scaled, n_free + 4, bend, hinge, hinge_width);
vector[n_slow + n_fast] surprise = append_row(slow, fast_surprise);
vector[n_free] free_hyper = head(slow, n_free);
vector[n_hyper + 1] mapped_hyper
    = hyperparameter_map(free_hyper, prior_family, prior_bounded, prior_numbers);
hyper = head(mapped_hyper, n_hyper);
log_jacobian = mapped_hyper[n_hyper + 1];
real sigma_r = hyper[1];
real sigma_c = hyper[2];
real sigma_trend = hyper[3];
real sigma_season = hyper[4];

vector[11] months = segment(slow, n_free + 5, 11);
pattern = append_row(months, -sum(months));
season = pattern[month];
if (n_varying > 0) {
  vector[n_varying] drift = season_suggested - season_by_month[1] * pattern;
  vector[n_varying] noise = square(sigma_c) + season_confounding * square(sigma_trend);
  vector[n_varying] own = surprise[season_position];
  vector[n_varying + 1] mapped = monthly_walk(own, drift, sigma_season, noise, season_basis[1],
                                              season_information, season_sizes, season_repeats);
  season[(n_fixed + 1):n_steps] = tail(season, n_varying) + head(mapped, n_varying);
  log_jacobian += mapped[n_varying + 1];
}

vector[n_knots - 1] knot_noise = square(sigma_c) + walk_confounding * square(sigma_r);
vector[n_knots - 1] walk_surprise = segment(surprise, n_free + 16, n_knots - 1);
vector[n_knots] coefficients = walk_coefficients(walk_surprise, walk_information ./ knot_noise,
                                                 walk_pull ./ knot_noise, sigma_trend);
vector[n_knots] walk = walk_basis * head(coefficients, n_knots - 1);
vector[n_knots] knots = slow[n_free + 4] + walk;
if (n_totals > 0) {
  // With no months to hold it, the trend can run at a bound, where each month would meet a wall.
  vector[n_knots + 1] mapped = slow_near_bounds(
      knots, log_f_min + log_sum_exp(-30 * pattern) / 30,
      log_f_max - log_sum_exp(30 * pattern) / 30, knot_in_total);
  knots = head(mapped, n_knots);
  walk = knots - slow[n_free + 4];
  log_jacobian += mapped[n_knots + 1];
}
vector[n_knots] curvature = banded(knot_curvature, walk);
vector[n_steps] trend
    = spline_weight[:, 1] .* knots[knot_before] + spline_weight[:, 3] .* curvature[knot_before]
      + spline_weight[:, 2] .* knots[knot_after] + spline_weight[:, 4] .* curvature[knot_after]
      + f_shape;
int n_inner = n_steps - n_knots;
vector[n_inner] wanted = (suggested - season)[inner_step];
vector[n_inner] catch_noise = rep_vector(square(sigma_c), n_inner);
vector[n_inner] projected = blockwise(trend_projection, trend_sizes, trend_repeats, wanted);
vector[n_inner] trend_surprise = surprise[trend_position];
vector[n_inner + 1] detail = monthly_walk(
    trend_surprise, projected, sigma_trend, catch_noise, trend_basis, trend_information,
    trend_sizes, trend_repeats);
trend[inner_step] = trend[inner_step] + head(detail, n_inner);
log_jacobian += coefficients[n_knots] + detail[n_inner + 1];

// A bound bends the trend where the season is fixed, and else the season, which gives more.
log_f = trend + season;
if (n_fixed > 0) {
  real width = inv_sqrt(inv_square(sigma_c) + 6 * inv_square(sigma_trend));
  vector[n_fixed] unbounded = head(log_f, n_fixed);
  vector[n_fixed + 1] mapped
      = soft_clamp_each(unbounded, log_f_min, log_f_max, width, head(fished, n_fixed));
  log_f[1:n_fixed] = head(mapped, n_fixed);
  log_jacobian += mapped[n_fixed + 1];
}
if (n_varying > 0) {
  real width = inv_sqrt(inv_square(sigma_c) + 12 * inv_square(sigma_season));
  vector[n_varying] unbounded = tail(log_f, n_varying);
  vector[n_varying + 1] mapped
      = soft_clamp_each(unbounded, log_f_min, log_f_max, width, tail(fished, n_varying));
  log_f[(n_fixed + 1):n_steps] = head(mapped, n_varying);
  season[(n_fixed + 1):n_steps] = tail(log_f, n_varying) - tail(trend, n_varying);
  log_jacobian += mapped[n_varying + 1];
}
yearly_f = (rep_row_vector(1, 12) * to_matrix(fished .* exp(log_f), 12, n_years))';
real log_level = mean_log_f(yearly_f, caught_years, catch_share);
real log_first_f = log_level + walk[2];
