matrix[Y, Y] year_waves = cosine_waves(Y);
matrix[G, G] age_waves = cosine_waves(G);
matrix[Y, G] guessed_amplitude = year_waves' * guessed_log_f * age_waves;
vector[Y] roughness = wave_roughness(Y);
vector[A + Y - 1] guessed_entry = append_row(first_n_prior[:, 1], guessed_log_recruits);
int n_hyper = n_theta - n_levels;
array[n_hyper] int hyper_family = prior_family[1:n_hyper];
