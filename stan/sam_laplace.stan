// SAM stated plainly, for maximum likelihood by Laplace's method: no priors, and no Jacobian.
// The first year's states are flat. The bounds on `h` are those of the search, in Python.
functions {
#include model/sam.stan
}
data {
#include data/sam.stan
  // An element of theta is exp(h), 1 + exp(h), tanh(h) or h itself, or else a constant.
  int<lower=0> H;
  int<lower=1> n_constants;
  vector[n_constants] constants;
  array[n_theta] int source;  // among those five, one after the other
  // The search may be for the recruits at a typical SSB, which the data fix better than the slope.
  int<lower=0, upper=1> slope_is_recruits;
  vector[1] log_typical_ssb;
}
transformed data {
  int sds_are_plain = n_linked == 0 && max(known_variance) == 0;
  vector[n_catch + n_index] weight = inv_sqrt(relative_variance);
}
parameters {
  vector[H] h;
  matrix[A + G, Y] u;  // a column a year: log N, and then log F
}
model {
  vector[H] positive = exp(h);
  vector[n_theta] theta = append_row(append_row(positive, 1 + positive),
                                     append_row(append_row(tanh(h), h), constants))[source];
  if (slope_is_recruits)
    theta[at_slope[1]] /= exp(log_recruitment_shape(log_typical_ssb, curve, theta[at_ssb_scale],
                                                    theta[at_bend])[1]);
  // Taken once for all the observations. Only the logarithms of positive elements are used.
  vector[n_theta] log_theta = log(fmax(theta, 1e-300));
  matrix[Y, A] log_n = u[1:A]';
  matrix[Y, G] log_f = u[(A + 1):(A + G)]';

  // Mortality, and what the stock leads one to expect.
  matrix[Y, A] log_f_at_age = log_f[:, group_of_age];
  matrix[Y, A] f = fished .* exp(log_f_at_age);
  matrix[Y, A] z = total_mortality(f, natural_mortality, m_is_estimated, theta[at_m_scale]);
  matrix[Y, A] log_share_caught = log_baranov(log_f_at_age, z);
  real extra_m = theta[at_m_scale] - 1;
  vector[Y - 1] log_shape = log_recruits_per_slope(
      curve, theta[at_ssb_scale], theta[at_bend], log_n, f, parent_year, spawning_weight,
      f_before_spawning, spawning_m, m_is_estimated, extra_m);
  vector[n_index] log_x;
  if (n_single > 0) log_x[1:n_single] = log_single_ages(
      log_n, f, single_cell, single_log_weight, single_f_share, single_m, m_is_estimated, extra_m);
  if (n_sums > 0) log_x[(n_single + 1):n_index] = log_summed_ages(
      log_n, f, fished, log_share_caught, sums_need_f, sum_year, sum_row, sum_weight, sum_f_share,
      sum_m, m_is_estimated, extra_m);
  vector[n_index] log_response
      = theta[at_power] .* log_x[index_order] - theta[at_reference_power] .* log_reference;

  // Recruitment, survival and the walk of F.
  target += normal_lpdf(log_n[2:Y, 1] | log_theta[at_slope] + log_shape, theta[at_sigma_r]);
  if (survival_errs) log_n ~ survival(z, theta[at_survival_sd]);
  log_f ~ random_walk(theta[at_f_sd], theta[at_rho], groups_apart);

  // The catches, about log(N x the share caught / catch scale); the indices, about log q + b log X.
  vector[n_catch + n_index] mu = append_row(
      to_vector(log_n + log_share_caught)[catch_cell] - log_theta[at_catch_scale],
      log_theta[at_q] + log_response);
  // log observed ~ MVN(mu, s R s) with s^2 = variance. By fleet, R is I, AR(1) or unstructured.
  vector[n_catch + n_index] error;
  if (sds_are_plain) {  // the same, without a root and a logarithm for each observation
    error = (log_observed - mu) .* weight .* exp(-log_theta)[at_sd];
    target += sum(log(weight)) - sum(log_theta[at_sd]);
  } else {
    vector[n_catch + n_index] variance = relative_variance .* square(theta)[at_sd] + known_variance;
    if (n_linked > 0)
      variance[linked] = linked_variance(mu[linked], theta[at_alpha], theta[at_reference_beta],
                                         log_link_reference, theta[at_beta]);
    error = (log_observed - mu) ./ sqrt(variance);
    target += -0.5 * sum(log(variance));
  }
  if (n_independent > 0) target += normal_lpdf(error[independent] | 0, 1);
  if (n_followers > 0)
    error[follower] ~ ar1(error[leader], theta[at_distance], step_pair, follower_step, leader_step);
  if (n_unstructured > 0) error[unstructured] ~ correlated(theta[at_factor], blocks);
}
