// Part of the MDDM's transformed parameters: the recruits, from their surprises.
vector[n_years] likely_parents = parents_trend .* exp(log_typical_ssb - walk[year_knot]);
vector[n_years] likely_recruits = expected_recruits(hockey_stick, likely_parents, curve);
vector[n_years] recruit_surprise = segment(surprise, n_free + 15 + n_knots, n_years);
vector[n_years + 1] recruits = guided_recruits(recruit_surprise, likely_recruits,
                                               log_typical_recruits, sigma_r, recruit_precision);
// Yield per recruit is concave in F. Allowing for that straightens each decade's own ridge.
vector[n_years] local_f = 0.5 * (walk[year_start_knot] + walk[year_end_knot]);
log_recruits = head(recruits, n_years) + 0.5 * recruits_curvature * square(local_f);
log_jacobian += recruits[n_years + 1];
