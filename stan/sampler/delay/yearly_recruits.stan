// Part of the YDDM's transformed parameters: the recruits, from their surprises.
// SSB goes with catch / F. When sigma_r is small, the recruits must follow it closely.
vector[n_years] parents_log_f = parents_of(log_f, log_first_f, spawning_lag);
vector[n_years] likely_parents = parents_trend .* exp(log_typical_ssb + log_level - parents_log_f);
vector[n_years] likely_recruits = expected_recruits(hockey_stick, likely_parents, curve);
vector[n_years - 1] recruit_surprise = tail(slow, n_years - 1);
vector[n_years] recruits = guided_recruits(recruit_surprise, likely_recruits[2:n_years],
                                           log_typical_recruits, sigma_r, recruit_precision);
log_recruits = append_row(log(initial_recruits), head(recruits, n_years - 1));
log_jacobian += recruits[n_years];
