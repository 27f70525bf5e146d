// Part of the transformed parameters: `theta` but for its levels, and log F.
if (n_traded > 0) {
  vector[2] pair = raw_hyper[traded];
  raw_hyper[traded] = traded_sds(pair);
}
vector[n_hyper + 1] hyper
    = hyperparameter_map(raw_hyper, hyper_family, prior_bounded, prior_numbers);
theta = append_row(head(hyper, n_hyper), rep_vector(1, n_levels));
vector[A] catch_sd
    = sqrt(catch_variance[:, 1] .* square(theta[at_catch_sd]) + catch_variance[:, 2]);
vector[A - 1] survival_sd = theta[at_survival_sd];

matrix[G, G] step = step_covariance(theta[at_f_sd], theta[at_rho], groups_apart);
matrix[G, G] root = cholesky_decompose(quad_form_sym(step, age_waves));
real precision = mean(inv(square(catch_sd[2:A]) + square(survival_sd)));
vector[Y * G + 1] amplitudes
    = walk_amplitudes(raw_f, guessed_amplitude, precision, root, roughness);
log_f = year_waves * to_matrix(head(amplitudes, Y * G), Y, G) * age_waves';
log_jacobian = hyper[n_hyper + 1] + amplitudes[Y * G + 1];
