// Part of both programs' model blocks:
// log I ~ Normal(log q + b log X + sum of gamma z, sqrt(se^2 + sigma_index^2))
vector[n_obs] residual = log_index - hyper[at_power] .* log_x - covariates * hyper[at_effect];
vector[n_obs] index_variance = square(index_se) + square(hyper)[at_index_sd];
vector[n_blocks] catchability = tail(hyper, n_blocks);
target += index_density(residual, index_variance, block, block_start, catchability, integrated,
                        tilt);
