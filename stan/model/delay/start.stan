// Part of both programs' transformed parameters: the curve, and the equilibrium before the data.
curve = curve_parameters(hockey_stick, productivity[1], productivity[3],
                         productivity[1] / unfished_ssb_per_recruit);
initial_ssb = productivity[1] * productivity[2];
initial_recruits = expected_recruits(hockey_stick, [initial_ssb]', curve)[1];
initial_z = exp(looked_up(log(initial_ssb / initial_recruits), mortality_table));
