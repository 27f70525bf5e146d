// From log_n: log g, less its slope; and each index's b log X, less its catchability.
real extra_m = theta[at_m_scale] - 1;  // as a share of the M that the weights allow for
if (curve == 0) {
  log_shape = log_n[1:(Y - 1), 1];
} else if (curve == 5) {
  log_shape = rep_vector(0, Y - 1);
} else {
  matrix[Y, A] log_spawners = log_n - f_before_spawning .* f;
  if (m_is_estimated) log_spawners -= extra_m * spawning_m;
  vector[Y] ssb = (exp(log_spawners) .* spawning_weight) * rep_vector(1, A);
  log_shape = log_recruitment_shape(log(ssb[parent_year]), curve, theta[at_ssb_scale],
                                    theta[at_bend]);
}

vector[n_index] log_x;
if (n_single > 0)
  log_x[1:n_single] = single_log_weight + to_vector(log_n)[single_cell]
                      - single_f_share .* to_vector(f)[single_cell];
if (n_sums > 0) {
  matrix[Y, A] n = exp(log_n);
  matrix[n_sums, A] counted;
  if (sums_need_f) {
    matrix[Y, A] caught = fished .* n .* exp(log_share_caught);
    matrix[Y, A] selected = diag_pre_multiply(inv(f * rep_vector(1, A)), n .* f);
    counted = append_row(n, append_row(caught, selected))[sum_row];
  } else {
    counted = n[sum_year];
  }
  matrix[n_sums, A] alive = exp(-to_matrix(sum_f_share, n_sums, A) .* f[sum_year]);
  if (m_is_estimated) alive = alive .* exp(-extra_m * to_matrix(sum_m, n_sums, A));
  log_x[(n_single + 1):n_index]
      = log((counted .* alive .* to_matrix(sum_weight, n_sums, A)) * rep_vector(1, A));
}
if (m_is_estimated && n_single > 0) log_x[1:n_single] = log_x[1:n_single] - extra_m * single_m;
log_response = theta[at_power] .* log_x[index_order] - theta[at_reference_power] .* log_reference;
