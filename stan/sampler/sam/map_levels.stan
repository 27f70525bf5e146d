// Part of the transformed parameters: the levels at the end of `theta`.
if (n_levels > 0) {
  vector[n_index] index_variance
      = tail(relative_variance, n_index) .* square(theta)[tail(at_sd, n_index)]
        + tail(known_variance, n_index);
  vector[n_gaps] gap = append_row(tail(log_observed, n_index) - log_response,
                                  log_n[2:Y, 1] - log_shape)[gap_order];
  vector[n_gaps] weight
      = inv(append_row(index_variance, rep_vector(square(theta[at_sigma_r]), Y - 1))[gap_order]);
  vector[n_levels + 1] levels
      = level_map(raw_level, gap, weight, first_gap, prior_numbers[(n_hyper + 1):n_theta]);
  theta[(n_hyper + 1):n_theta] = head(levels, n_levels);
  log_jacobian += levels[n_levels + 1];
}
