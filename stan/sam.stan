// The state-space catch-at-age model (SAM), for MCMC. docs/sam.md gives the equations.
// The model block and the functions in model/ state the whole posterior. The maps in sampler/ turn
// the sampler's raw values into the model's quantities, and change only how fast the chains mix.
functions {
#include model/priors.stan
#include model/sam.stan
#include sampler/bounds.stan
#include sampler/sam.stan
}
data {
#include data/sam.stan
  array[n_theta] int prior_family, prior_bounded;
  matrix[n_theta, 4] prior_numbers;
  int<lower=0, upper=1> check_bounds;
  matrix[G, 2] first_f_prior;  // the mean and SD of the logarithm
  matrix[A, 2] first_n_prior;

  // The rest guides the sampler, and leaves the posterior as it is.
  // `theta` ends with the levels: the catchabilities and recruitment slopes with lognormal priors.
  int<lower=0> n_free, n_levels, n_gaps;
  array[n_gaps] int gap_order;  // the indices, and then the recruits, that each level is of
  array[n_levels + 1] int first_gap;
  int<lower=0, upper=2> n_traded;
  array[n_traded] int traded;   // a catch SD and a survival SD of the same ages, among the free
  // A rough reconstruction to sample around, and roughly the errors' variances.
  matrix[Y, G] guessed_log_f;
  vector[Y - 1] guessed_log_recruits;
  matrix[Y, A] log_catch, catch_observed;  // the second is 1 or 0
  array[Y] int at_year_scale;
  array[A] int at_catch_sd;
  matrix[A, 2] catch_variance;  // the factor of sd^2, and the rest
  // The preconditioner: a linear map of all n_moved parameters, which the warm-up learns. It
  // rescales the few directions in which the posterior is long or thin. Its Jacobian is constant.
  int<lower=1> n_moved, n_directions;
  matrix[n_moved, n_directions] precondition_along;
  matrix[n_directions, n_moved] precondition_by;
}
transformed data {
  int n_hyper = n_theta - n_levels, n_entries = A + Y - 1;
  array[n_hyper] int hyper_family = prior_family[1:n_hyper];
  vector[G] first_f_mean = first_f_prior[:, 1], first_f_sd = first_f_prior[:, 2];
  vector[A] first_n_mean = first_n_prior[:, 1], first_n_sd = first_n_prior[:, 2];
  matrix[Y, Y] year_basis = cosine_basis(Y);
  matrix[G, G] age_basis = cosine_basis(G);
  vector[Y] eigenvalue = cosine_eigenvalues(Y);
  matrix[Y, G] guessed_coefficients = year_basis' * guessed_log_f * age_basis;
  vector[n_entries] guessed_entries = append_row(first_n_mean, guessed_log_recruits);
}
parameters {
  vector[n_free] free_hyper;
  vector[n_levels] free_level;
  vector[n_entries] free_entry;
  matrix[Y, G] free_f;
  matrix[Y - 1, A - 1] free_survival;
}
transformed parameters {
  real log_jacobian;
  // The posterior is a density of these.
  vector[n_theta] theta;
  matrix[Y, A] log_n;
  matrix[Y, G] log_f;
  // These follow from them.
  matrix[Y, A] f, z, log_share_caught;
  vector[Y - 1] log_shape;       // log(median recruits / slope)
  vector[n_index] log_response;  // log(median index / q)
  {
    vector[n_moved] moved = append_row(append_row(append_row(free_hyper, free_level), free_entry),
                                       append_row(to_vector(free_f), to_vector(free_survival)));
    vector[n_moved] raw = moved + precondition_along * (precondition_by * moved);
    vector[n_free] hyper_raw = head(raw, n_free);
    vector[n_levels] level_raw = segment(raw, n_free + 1, n_levels);
    vector[n_entries] entry_raw = segment(raw, n_free + n_levels + 1, n_entries);
    matrix[Y, G] f_raw = to_matrix(segment(raw, n_free + n_levels + n_entries + 1, Y * G), Y, G);
    matrix[Y - 1, A - 1] n_raw = to_matrix(tail(raw, (Y - 1) * (A - 1)), Y - 1, A - 1);

    // The parameters. Nothing reads the levels until they are set, at the end.
    if (n_traded > 0) {
      vector[2] pair = hyper_raw[traded];
      hyper_raw[traded] = traded_sds(pair);
    }
    vector[n_hyper + 1] hypers
        = hyperparameter_map(hyper_raw, hyper_family, prior_bounded, prior_numbers);
    theta = append_row(head(hypers, n_hyper), rep_vector(1, n_levels));
    vector[A] catch_sd
        = sqrt(catch_variance[:, 1] .* square(theta[at_catch_sd]) + catch_variance[:, 2]);
    vector[A - 1] survival_sd = theta[at_survival_sd];

    // Mortality.
    matrix[G, G] V = step_covariance(theta[at_f_sd], theta[at_rho], groups_apart);
    matrix[G, G] root = cholesky_decompose(quad_form_sym(V, age_basis));
    real precision = mean(inv(square(catch_sd[2:A]) + square(survival_sd)));
    vector[Y * G + 1] coefficients
        = cosine_coefficients(f_raw, guessed_coefficients, precision, root, eigenvalue);
    log_f = year_basis * to_matrix(head(coefficients, Y * G), Y, G) * age_basis';
    log_jacobian = hypers[n_hyper + 1] + coefficients[Y * G + 1];
    matrix[Y, A] log_f_at_age = log_f[:, group_of_age];
    f = fished .* exp(log_f_at_age);
    z = total_mortality(f, natural_mortality, m_is_estimated, theta[at_m_scale]);
    log_share_caught = log_baranov(log_f_at_age, z);

    // Numbers at age.
    matrix[Y, A] from_catch
        = log_catch + rep_matrix(log(theta[at_year_scale]), A) - log_share_caught;
    vector[n_entries] entry_sd = append_row(first_n_sd, rep_vector(theta[at_sigma_r], Y - 1));
    vector[n_entries + 1] mapped = cohort_entries(
        entry_raw, guessed_entries, entry_sd, z, from_catch, catch_observed, survival_sd, catch_sd);
    vector[n_entries] entries = head(mapped, n_entries);
    log_n = log_numbers(entries, n_raw, z, from_catch, catch_observed, survival_sd, catch_sd);
    log_jacobian += mapped[n_entries + 1];
    // Without survival errors `n_raw` moves nothing, so it gets a density of its own.
    if (survival_errs) log_jacobian += numbers_jacobian(catch_observed, survival_sd, catch_sd);
    else log_jacobian += -0.5 * dot_self(to_vector(n_raw));

    // What the stock leads one to expect.
    real extra_m = theta[at_m_scale] - 1;
    log_shape = log_recruits_per_slope(
        curve, theta[at_ssb_scale], theta[at_bend], log_n, f, parent_year, spawning_weight,
        f_before_spawning, spawning_m, m_is_estimated, extra_m);
    vector[n_index] log_x;
    if (n_single > 0) log_x[1:n_single] = log_single_ages(log_n, f, single_cell,
        single_log_weight, single_f_share, single_m, m_is_estimated, extra_m);
    if (n_sums > 0) log_x[(n_single + 1):n_index] = log_summed_ages(
        log_n, f, fished, log_share_caught, sums_need_f, sum_year, sum_row, sum_weight,
        sum_f_share, sum_m, m_is_estimated, extra_m);
    log_response
        = theta[at_power] .* log_x[index_order] - theta[at_reference_power] .* log_reference;

    // The levels, each about the value that best fits its indices or recruits.
    if (n_levels > 0) {
      vector[n_index] variance
          = tail(relative_variance, n_index) .* square(theta)[tail(at_sd, n_index)]
            + tail(known_variance, n_index);
      vector[n_gaps] gap = append_row(tail(log_observed, n_index) - log_response,
                                      log_n[2:Y, 1] - log_shape)[gap_order];
      vector[n_gaps] weight
          = inv(append_row(variance, rep_vector(square(theta[at_sigma_r]), Y - 1))[gap_order]);
      vector[n_levels + 1] levels
          = level_map(level_raw, gap, weight, first_gap, prior_numbers[(n_hyper + 1):n_theta]);
      theta[(n_hyper + 1):n_theta] = head(levels, n_levels);
      log_jacobian += levels[n_levels + 1];
    }
  }
}
model {
  target += log_jacobian;

  // Recruitment, survival and the walk of F. Without survival errors, cohorts decline exactly.
  target += normal_lpdf(log_n[2:Y, 1] | log(theta[at_slope]) + log_shape, theta[at_sigma_r]);
  if (survival_errs) log_n ~ survival(z, theta[at_survival_sd]);
  log_f ~ random_walk(theta[at_f_sd], theta[at_rho], groups_apart);

  // The catches, about log(N x the share caught / catch scale); the indices, about log q + b log X.
  vector[n_catch + n_index] mu = append_row(
      to_vector(log_n + log_share_caught)[catch_cell] - log(theta[at_catch_scale]),
      log(theta[at_q]) + log_response);
  vector[n_catch + n_index] variance = relative_variance .* square(theta)[at_sd] + known_variance;
  if (n_linked > 0)
    variance[linked] = linked_variance(mu[linked], theta[at_alpha], theta[at_reference_beta],
                                       log_link_reference, theta[at_beta]);
  // log observed ~ MVN(mu, s R s) with s^2 = variance. By fleet, R is I, AR(1) or unstructured.
  vector[n_catch + n_index] error = (log_observed - mu) ./ sqrt(variance);
  target += -0.5 * sum(log(variance));
  if (n_independent > 0) target += normal_lpdf(error[independent] | 0, 1);
  if (n_followers > 0)
    error[follower] ~ ar1(error[leader], theta[at_distance], step_pair, follower_step, leader_step);
  if (n_unstructured > 0) error[unstructured] ~ correlated(theta[at_factor], blocks);

  // The priors.
  theta ~ priors(prior_family, prior_numbers);
  target += normal_lpdf(log_f[1] | first_f_mean, first_f_sd);
  target += normal_lpdf(log_n[1] | first_n_mean, first_n_sd);
  // The bounds. The maps in sampler/ never leave them, so a fit need not pay to check them.
  if (check_bounds) theta ~ within_priors(prior_numbers, prior_bounded);
}
