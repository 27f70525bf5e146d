// Part of the YDDM's transformed parameters: `hyper` and F, from their surprises. These are, in
// order, the free hyperparameters, 3 of productivity, the level of F, its walk, and the recruits.
vector[n_slow] slow = along_ridge(slow_surprise, n_free + 4, bend, hinge, hinge_width);
vector[n_free] free_hyper = head(slow, n_free);
vector[n_hyper + 1] mapped_hyper
    = hyperparameter_map(free_hyper, prior_family, prior_bounded, prior_numbers);
hyper = head(mapped_hyper, n_hyper);
real sigma_r = hyper[1];
real sigma_f = hyper[3];

vector[n_years - 1] noise = square(hyper[2]) + walk_confounding * square(sigma_r);
vector[n_years - 1] walk_surprise = segment(slow, n_free + 5, n_years - 1);
vector[n_years] coefficients
    = walk_coefficients(walk_surprise, walk_information ./ noise, walk_pull ./ noise, sigma_f);
vector[n_years] walk = f_shape + walk_basis * head(coefficients, n_years - 1);
vector[2] level = walk_level(slow[n_free + 4], walk[fished_steps], log_f_min, log_f_max);
real log_level = level[1];
walk += log_level;
vector[n_years + 1] bounded = soft_clamp_each(walk, log_f_min, log_f_max, 0.3 * sigma_f, fished);
log_f = head(bounded, n_years);
yearly_f = fished .* exp(log_f);
real log_first_f = log_f[1];
log_jacobian = mapped_hyper[n_hyper + 1] + coefficients[n_years] + level[2] + bounded[n_years + 1];
