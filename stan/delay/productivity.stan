// Part of both programs' transformed parameters. It needs the logs of the mean yearly F and of
// the first year's F, `log_level` and `log_first_f`, and `parents_shape`, a guess at each year
// class's spawners over the typical SSB. It sets the curve and the initial stock.
real log_typical_recruits = looked_up(log_level, recruits_table);
real log_typical_ssb = looked_up(log_level, ssb_table);
vector[3] typical = [log_typical_ssb, log_typical_recruits + log(unfished_ssb_per_recruit),
                     log_typical_ssb + log_first_catch + log_level - log_first_f]';
real level_sd = sqrt(square(sigma_r) / n_years + square(0.03));
productivity = productivity_lp(productivity_surprise, typical, level_sd, hockey_stick,
                               productivity_family, productivity_prior);
curve = curve_parameters(hockey_stick, productivity[1], productivity[3],
                         productivity[1] / unfished_ssb_per_recruit);
initial_ssb = productivity[1] * productivity[2];
initial_recruits = expected_recruits(hockey_stick, [initial_ssb]', curve)[1];
initial_z = exp(looked_up(log(initial_ssb / initial_recruits), mortality_table));
vector[n_years] likely_parents = exp(log_typical_ssb) * parents_shape;
vector[n_years] likely_recruits = expected_recruits(hockey_stick, likely_parents, curve);
