// Numbers at age, from what the sampler moves.
//
// Given F, a catch implies a log N (`from_catch`, which counts where `observed` is 1). Each log N
// is sampled as the value that suits the catches best, plus `free` times its SD. The posterior is
// unchanged, but a tiny catch SD or survival SD no longer makes a funnel.

// Log N where each cohort enters: every age of the first year, and then the later years' recruits.
// The best value weighs the cohort's catches and a `guess`.
vector cohort_entries(vector free, vector guess, vector guess_sd, matrix z, matrix from_catch,
                      matrix observed, vector survival_sd, vector catch_sd) {
  int Y = rows(z);
  int A = cols(z);
  vector[A + Y - 1] precision = inv_square(guess_sd);
  vector[A + Y - 1] weighted = guess .* precision;
  // What the catches at this age and the older ones say of log N, by year. The plus group is a
  // mixture of cohorts, so it passes nothing down.
  vector[Y] p = observed[, A] / square(catch_sd[A]);
  vector[Y] w = p .* from_catch[, A];
  for (older in 0:(A - 1)) {
    int a = A - older;
    if (older > 0) {
      vector[Y] own = observed[, a] / square(catch_sd[a]);
      vector[Y - 1] passed = (older > 1) * inv(1 + p[2:Y] * square(survival_sd[a]));
      w = own .* from_catch[, a] + append_row(passed .* (w[2:Y] + p[2:Y] .* z[1:(Y - 1), a]), 0);
      p = own + append_row(passed .* p[2:Y], 0);
    }
    precision[a] += p[1];
    weighted[a] += w[1];
  }
  precision[(A + 1):(A + Y - 1)] += p[2:Y];
  weighted[(A + 1):(A + Y - 1)] += w[2:Y];
  return append_row(weighted ./ precision + free ./ sqrt(precision), -0.5 * sum(log(precision)));
}

// Log N from the cohorts' `entries`. After entry the best value weighs last year's survivors and
// this year's catch. The Jacobian is `numbers_jacobian`.
matrix log_numbers(vector entries, matrix free, matrix z, matrix from_catch, matrix observed,
                   vector survival_sd, vector catch_sd) {
  int Y = rows(z);
  int A = cols(z);
  matrix[Y, A] log_n;
  log_n[1] = entries[1:A]';
  log_n[2:Y, 1] = entries[(A + 1):(A + Y - 1)];
  for (a in 2:A) {
    real gap_sd = hypot(survival_sd[a - 1], catch_sd[a]);
    vector[Y - 1] seen = observed[2:Y, a];
    vector[Y - 1] weight = seen * square(survival_sd[a - 1] / gap_sd);
    vector[Y - 1] spread = survival_sd[a - 1] * (1 + seen * (catch_sd[a] / gap_sd - 1));
    vector[Y - 1] offered = weight .* from_catch[2:Y, a] + spread .* free[, a - 1];
    vector[Y - 1] kept = 1 - weight;
    vector[Y - 1] survivors = log_n[1:(Y - 1), a - 1] - z[1:(Y - 1), a - 1];
    if (a == A) {  // the plus group keeps its own survivors
      real plus = entries[A];
      for (y in 1:(Y - 1)) {
        survivors[y] = log_sum_exp(survivors[y], plus - z[y, A]);
        plus = kept[y] * survivors[y] + offered[y];
      }
    }
    log_n[2:Y, a] = kept .* survivors + offered;
  }
  return log_n;
}

real numbers_jacobian(matrix observed, vector survival_sd, vector catch_sd) {
  int Y = rows(observed);
  int A = cols(observed);
  row_vector[A - 1] seen = rep_row_vector(1, Y - 1) * observed[2:Y, 2:A];
  return (Y - 1) * sum(log(survival_sd))
         - 0.5 * seen * log1p(square(survival_sd ./ catch_sd[2:A]));
}

// The logs of a catch SD and a survival SD. The data fix a sum of their variances far better than
// their ratio, so the first of `free` is the log root of that sum. The Jacobian is 1.
vector traded_sds(vector free) {
  real survival_weight = 1.5;  // from 0.7 to 2 in real stocks
  return free - 0.5 * log1p_exp(2 * (free[2] - free[1]) + log(survival_weight));
}
