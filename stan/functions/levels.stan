// A level is the factor between two series: an index and the stock (its catchability), or the
// recruits and the shape of their curve (its slope). Given all else the data fix a level closely,
// so it is sampled as a distance, in standard errors, from its best-fitting value.

// A log level, with its Jacobian and its normal prior added to the target.
// `gap` is the difference of the two log series, and `sigma` each gap's SD.
real log_level_lp(real free, vector gap, vector sigma, real prior_mean, real prior_sd) {
  vector[rows(gap)] weight = inv_square(sigma);
  real precision = sum(weight) + inv_square(prior_sd);
  real best = (dot_product(weight, gap) + prior_mean * inv_square(prior_sd)) / precision;
  real log_level = best + free * inv_sqrt(precision);
  target += -0.5 * log(precision) - 0.5 * square((log_level - prior_mean) / prior_sd);
  return log_level;
}

// All log levels, with the density of their gaps added to the target. Level k has the gaps from
// first[k] on. One with a lognormal `prior` has at[k] = 0; any other is hyper[at[k]].
vector log_levels_lp(vector free, vector gap, vector sigma, array[] int first, array[] int at,
                     vector hyper, matrix prior) {
  vector[size(at)] log_level;
  int used = 0;
  for (k in 1:size(at)) {
    int n = first[k + 1] - first[k];
    vector[n] own_gap = segment(gap, first[k], n);
    vector[n] own_sigma = segment(sigma, first[k], n);
    if (at[k] > 0) {
      log_level[k] = log(hyper[at[k]]);
    } else {
      used += 1;
      log_level[k] = log_level_lp(free[used], own_gap, own_sigma, prior[k, 1], prior[k, 2]);
    }
    target += normal_lpdf(own_gap | log_level[k], own_sigma);
  }
  return log_level;
}
