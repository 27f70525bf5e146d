// SAM's changes of variables. Each returns its values and then its log Jacobian, unless it says so.

// ---- Log F is sampled as the coefficients of a cosine basis.
// These are the random walk's eigenvectors, so the coefficients are independent a priori: each has
// the covariance of a step, divided by its eigenvalue. The catches fix the low frequencies and say
// little of the high ones, so each is sampled around a weighted mean of its prior and a guess.

// The orthonormal cosine basis, with a column for each frequency. The first is flat.
matrix cosine_basis(int n) {
  matrix[n, n] basis;
  vector[n] middle = linspaced_vector(n, 1, n) - 0.5;
  for (j in 1:n) basis[:, j] = sqrt((j == 1 ? 1.0 : 2.0) / n) * cos(pi() * middle * (j - 1) / n);
  return basis;
}

// The sum of the squared steps in each column of that basis.
vector cosine_eigenvalues(int n) {
  return 4 * square(sin(pi() * linspaced_vector(n, 0, n - 1) / (2.0 * n)));
}

// The coefficients, column by column; a row is a frequency over years. `root` is the Cholesky
// factor of a step's covariance, and `precision` is roughly that of log F as the catches show it.
vector cosine_coefficients(matrix raw, matrix guess, real precision, matrix root,
                           vector eigenvalue) {
  int n = rows(raw);
  real log_jacobian = 0;
  matrix[n, cols(raw)] coefficients;
  matrix[n, cols(raw)] expected = rep_matrix(0, n, cols(raw));  // given the columns before
  for (k in 1:cols(raw)) {
    vector[n] total = eigenvalue + precision * square(root[k, k]);
    vector[n] innovation = raw[, k] ./ sqrt(total)
                           + precision * root[k, k] * (guess[, k] - expected[, k]) ./ total;
    coefficients[, k] = expected[, k] + root[k, k] * innovation;
    for (later in (k + 1):cols(raw)) expected[, later] += root[later, k] * innovation;
    log_jacobian += n * log(root[k, k]) - 0.5 * sum(log(total));
  }
  return append_row(to_vector(coefficients), log_jacobian);
}

// ---- Each log N is the value that suits the catches best, plus a raw value times its SD.
// A tiny catch SD or survival SD then makes no funnel. Given F, a catch implies a log N
// (`from_catch`), which counts where `observed` is 1.

// Log N where each cohort enters: every age of the first year, and then the later years' recruits.
// The best value weighs the cohort's catches and a `guess`.
vector cohort_entries(vector raw, vector guess, vector guess_sd, matrix z, matrix from_catch,
                      matrix observed, vector survival_sd, vector catch_sd) {
  int Y = rows(z), A = cols(z);
  vector[A + Y - 1] precision = inv_square(guess_sd);
  vector[A + Y - 1] weighted = guess .* precision;
  // What the catches at this age and the older ones say of log N, by year: its precision p, and
  // w = p x its mean. The plus group is a mixture of cohorts, so it passes nothing down.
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
  return append_row(weighted ./ precision + raw ./ sqrt(precision), -0.5 * sum(log(precision)));
}

// All log N, without a Jacobian. After entry the best value weighs the survivors and the catch.
matrix log_numbers(vector entries, matrix raw, matrix z, matrix from_catch, matrix observed,
                   vector survival_sd, vector catch_sd) {
  int Y = rows(z), A = cols(z);
  matrix[Y, A] log_n;
  log_n[1] = entries[1:A]';
  log_n[2:Y, 1] = entries[(A + 1):(A + Y - 1)];
  for (a in 2:A) {
    real gap_sd = hypot(survival_sd[a - 1], catch_sd[a]);
    vector[Y - 1] seen = observed[2:Y, a];
    vector[Y - 1] weight = seen * square(survival_sd[a - 1] / gap_sd);
    vector[Y - 1] spread = survival_sd[a - 1] * (1 + seen * (catch_sd[a] / gap_sd - 1));
    vector[Y - 1] added = weight .* from_catch[2:Y, a] + spread .* raw[, a - 1];
    vector[Y - 1] kept = 1 - weight;
    vector[Y - 1] survivors = log_n[1:(Y - 1), a - 1] - z[1:(Y - 1), a - 1];
    if (a == A) {  // the plus group keeps its own survivors
      real plus = entries[A];
      for (y in 1:(Y - 1)) {
        survivors[y] = log_sum_exp(survivors[y], plus - z[y, A]);
        plus = kept[y] * survivors[y] + added[y];
      }
    }
    log_n[2:Y, a] = kept .* survivors + added;
  }
  return log_n;
}

// The log Jacobian of `log_numbers`.
real numbers_jacobian(matrix observed, vector survival_sd, vector catch_sd) {
  int Y = rows(observed), A = cols(observed);
  row_vector[A - 1] seen = rep_row_vector(1, Y - 1) * observed[2:Y, 2:A];
  return (Y - 1) * sum(log(survival_sd))
         - 0.5 * seen * log1p(square(survival_sd ./ catch_sd[2:A]));
}

// ---- Parameters

// The logs of a catch SD and a survival SD. The data fix a sum of their variances far better than
// their ratio, so the first raw value is the log root of that sum. The Jacobian is 1.
vector traded_sds(vector raw) {
  real survival_weight = 1.5;  // from 0.7 to 2 in real stocks
  return raw - 0.5 * log1p_exp(2 * (raw[2] - raw[1]) + log(survival_weight));
}

// The levels: catchabilities and recruitment slopes. Given all else the data fix each closely, so
// its raw value is a distance, in standard errors, from its best value. Level k has the gaps from
// first[k] on, each a log observation less its prediction, with their precisions as `weight`.
vector level_map(vector raw, vector gap, vector weight, array[] int first, matrix prior) {
  int n = rows(raw);
  vector[n] prior_mean = prior[:, 1], precision = inv_square(prior[:, 2]);
  vector[rows(gap)] weighted = weight .* gap;
  vector[n] total = prior_mean .* precision;
  for (k in 1:n) {
    precision[k] += sum(weight[first[k]:(first[k + 1] - 1)]);
    total[k] += sum(weighted[first[k]:(first[k + 1] - 1)]);
  }
  vector[n] log_level = total ./ precision + raw ./ sqrt(precision);
  return append_row(exp(log_level), sum(log_level) - 0.5 * sum(log(precision)));
}
