// Part of the transformed parameters: all that the sampler moves, stretched along the few directions
// in which the posterior is long or thin. The map is linear, so its Jacobian is a constant.
vector[n_moved] moved = append_row(append_row(append_row(free_hyper, free_level), free_entry),
                                   append_row(to_vector(free_f), to_vector(free_survival)));
vector[n_moved] stretched = moved + stretch_along * (stretch_by * moved);

vector[n_free] raw_hyper = head(stretched, n_free);
vector[n_levels] raw_level = segment(stretched, n_free + 1, n_levels);
vector[A + Y - 1] raw_entry = segment(stretched, n_free + n_levels + 1, A + Y - 1);
matrix[Y, G] raw_f = to_matrix(segment(stretched, n_free + n_levels + A + Y, Y * G), Y, G);
matrix[Y - 1, A - 1] raw_survival = to_matrix(tail(stretched, (Y - 1) * (A - 1)), Y - 1, A - 1);
