// SAM's joint density of the states and the log observations, for MCMC and maximum likelihood.

// log N[first, y] = log g + Normal(0, sigma_r)
target += normal_lpdf(log_n[2:Y, 1] | log(theta[at_slope]) + log_shape, theta[at_sigma_r]);
// log N[a, y] = log N[a - 1, y - 1] - Z[a - 1, y - 1] + Normal(0, sigma_survival[a])
if (survival_errs) target += survival_density(log_n, z, theta[at_survival_sd]);
// log F[., y] = log F[., y - 1] + MVN(0, V)
matrix[G, G] V = step_covariance(theta[at_f_sd], theta[at_rho], groups_apart);
target += walk_density(log_f, V);

// mu = log(F / Z (1 - exp(-Z)) N / catch_scale), and then log q + b log X
vector[n_catch + n_index] mu = append_row(
    to_vector(log_n + log_share_caught)[catch_cell] - log(theta[at_catch_scale]),
    log(theta[at_q]) + log_response);
// s^2
vector[n_catch + n_index] variance = relative_variance .* square(theta)[at_sd] + known_variance;
if (n_linked > 0) {
  vector[n_linked] log_alpha
      = log(theta[at_alpha]) - (theta[at_reference_beta] - 2) .* log_link_reference;
  variance[linked] = linked_variance(mu[linked], log_alpha, theta[at_beta]);
}
// log observed ~ MVN(mu, s R s)
vector[n_catch + n_index] error = (log_observed - mu) ./ sqrt(variance);
target += -0.5 * sum(log(variance));
if (n_independent > 0) target += normal_lpdf(error[independent] | 0, 1);
if (n_followers > 0) {
  vector[n_steps] position = cumulative_sum(theta[at_distance]);
  target += ar1_density(error[follower], error[leader],
                        position[follower_step] - position[leader_step]);
}
if (n_unstructured > 0) {
  vector[n_unstructured] own = error[unstructured];
  vector[n_factors] factors = theta[at_factor];
  target += unstructured_density(own, factors, blocks);
}
