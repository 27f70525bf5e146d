// What follows from theta, log_n and log_f, as mortality.stan and predictions.stan work it out.
matrix[Y, A] f;
matrix[Y, A] z;
matrix[Y, A] log_share_caught;
vector[Y - 1] log_shape;
vector[n_index] log_response;
