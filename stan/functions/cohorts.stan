// Numbers at age under survival error, together with the likelihood of the catch at age.
//
// Survival from last year and this year's catch each give an estimate of log N. We sample log N as
// their precision-weighted mean plus a scaled `free`. In these terms the two normal densities and
// the Jacobian come to exactly: `free` is standard normal, and the gap between the two estimates
// is normal with the sum of their variances. Either SD may then be tiny without making a funnel.

// The log share of the fish at the start of a year that are caught in it (Baranov).
matrix log_share_caught(matrix log_f, matrix z) {
  return log_f + log((1 - exp(-z)) ./ z);
}

// The normal log density, up to a constant, of the gaps whose `observed` is 1.
real gap_density(vector gap, vector observed, real sigma) {
  return -0.5 * dot_self(observed .* gap) / square(sigma) - sum(observed) * log(sigma);
}

// Log N, a row a year. `from_catch` is the log N that each catch implies, and counts where
// `observed` is 1. `first` is the first year, and `recruits` the first age in the later years.
matrix log_numbers_lp(vector first, vector recruits, matrix free, matrix z, matrix from_catch,
                      matrix observed, vector survival_sd, vector catch_sd) {
  int Y = rows(z);
  int A = cols(z);
  matrix[Y, A] log_n;
  log_n[1] = first';
  log_n[2:Y, 1] = recruits;
  for (a in 1:A) {
    if (observed[1, a] == 1) target += normal_lpdf(from_catch[1, a] | first[a], catch_sd[a]);
  }
  target += gap_density(from_catch[2:Y, 1] - recruits, observed[2:Y, 1], catch_sd[1]);
  for (a in 2:A) {
    real gap_sd = hypot(survival_sd[a - 1], catch_sd[a]);
    vector[Y - 1] seen = observed[2:Y, a];
    vector[Y - 1] weight = seen * square(survival_sd[a - 1] / gap_sd);
    vector[Y - 1] spread = survival_sd[a - 1] * (1 + seen * (catch_sd[a] / gap_sd - 1));
    vector[Y - 1] offered = weight .* from_catch[2:Y, a] + spread .* free[, a - 1];
    vector[Y - 1] kept = 1 - weight;
    vector[Y - 1] survivors = log_n[1:(Y - 1), a - 1] - z[1:(Y - 1), a - 1];
    if (a < A) {
      log_n[2:Y, a] = kept .* survivors + offered;
    } else {
      for (y in 1:(Y - 1)) {  // the plus group keeps its own survivors
        survivors[y] = log_sum_exp(survivors[y], log_n[y, A] - z[y, A]);
        log_n[y + 1, A] = kept[y] * survivors[y] + offered[y];
      }
    }
    target += gap_density(from_catch[2:Y, a] - survivors, seen, gap_sd);
  }
  target += -0.5 * dot_self(to_vector(free));
  return log_n;
}
