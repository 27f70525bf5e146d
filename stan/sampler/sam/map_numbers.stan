// Part of the transformed parameters: log N.
matrix[Y, A] from_catch = log_catch + rep_matrix(log(theta[at_year_scale]), A) - log_share_caught;
vector[A + Y - 1] entry_sd = append_row(first_n_prior[:, 2], rep_vector(theta[at_sigma_r], Y - 1));
vector[A + Y] mapped_entries = cohort_entries(raw_entry, guessed_entry, entry_sd, z, from_catch,
                                              catch_observed, survival_sd, catch_sd);
vector[A + Y - 1] entries = head(mapped_entries, A + Y - 1);
log_n = log_numbers(entries, raw_survival, z, from_catch, catch_observed, survival_sd, catch_sd);
log_jacobian += mapped_entries[A + Y];
// Without survival errors `raw_survival` moves nothing, so it gets a density of its own.
if (survival_errs) log_jacobian += numbers_jacobian(catch_observed, survival_sd, catch_sd);
else log_jacobian += -0.5 * dot_self(to_vector(raw_survival));
