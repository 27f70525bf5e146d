// Part of both programs' model blocks:
// log I ~ Normal(log q + b log X + sum of gamma z, sqrt(se^2 + sigma_index^2))
target += index_density(log_index - hyper[at_power] .* log_x - covariates * hyper[at_effect],
                        square(index_se) + square(hyper)[at_index_sd], block, block_start,
                        tail(hyper, n_blocks), integrated, tilt);
