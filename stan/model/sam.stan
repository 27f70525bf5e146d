// SAM's states and likelihoods. data/sam.stan describes the arguments.
// Every density here keeps its constants, which maximum likelihood needs.

// ---- The stock

// Z = F + M. The factor on M is left out unless it is estimated, which saves time.
matrix total_mortality(matrix f, matrix m, int m_is_estimated, real m_scale) {
  return m_is_estimated ? f + m_scale * m : f + m;
}

// log(F / Z (1 - exp(-Z))): the share of a year's first numbers that is caught.
matrix log_baranov(matrix log_f, matrix z) {
  return log_f + log((1 - exp(-z)) ./ z);
}

// log g(SSB), for a slope of 1. `scale` is the SSB that gives half the most recruits
// (Beverton-Holt), the most recruits (Ricker), or the break point.
vector log_recruitment_shape(vector log_ssb, int curve, real scale, real bend) {
  vector[rows(log_ssb)] x = log_ssb - log(scale);
  if (curve == 1) return log_ssb - log1p_exp(x);
  if (curve == 2) return log_ssb - exp(x);
  if (curve == 6) return log(scale) - 0.04 * log1p_exp(-x / 0.04);
  if (curve == 7) x = -0.02 * log1p_exp(-x / 0.02);
  else x = fmin(x, 0.0);
  if (curve == 3) return log(scale) + x;
  return log(scale) - x .* expm1(bend * x);
}

// log(g / slope) from the second year on: last year's recruits, a constant, or a curve of SSB.
vector log_recruits_per_slope(int curve, real scale, real bend, matrix log_n, matrix f,
                              array[] int parent_year, matrix weight, matrix f_share, matrix m,
                              int m_is_estimated, real extra_m) {
  int Y = rows(f), A = cols(f);
  if (curve == 0) return log_n[1:(Y - 1), 1];
  if (curve == 5) return rep_vector(0, Y - 1);
  matrix[Y, A] log_spawners = log_n - f_share .* f;
  if (m_is_estimated) log_spawners -= extra_m * m;
  vector[Y] ssb = (exp(log_spawners) .* weight) * rep_vector(1, A);
  return log_recruitment_shape(log(ssb[parent_year]), curve, scale, bend);
}

// log N[y, a] ~ Normal(log N[y - 1, a - 1] - Z[y - 1, a - 1], sd). The plus group keeps its own.
real survival_lpdf(matrix log_n, matrix z, vector sds) {
  int Y = rows(z), A = cols(z);
  matrix[Y - 1, A] alive = log_n[1:(Y - 1)] - z[1:(Y - 1)];
  vector[Y - 1] oldest = alive[:, A - 1] + log1p_exp(alive[:, A] - alive[:, A - 1]);
  real total = normal_lpdf(log_n[2:Y, A] | oldest, sds[A - 1]);
  for (a in 2:(A - 1)) total += normal_lpdf(log_n[2:Y, a] | alive[:, a - 1], sds[a - 1]);
  return total;
}

// V[i, j] = sd[i] sd[j] rho^(apart[i, j] - 1): the covariance of a year's steps in log F.
matrix step_covariance(vector sds, real rho, array[] int apart) {
  int n = rows(sds);
  vector[n] powers;
  powers[1] = 1;
  for (d in 2:n) powers[d] = rho * powers[d - 1];
  return quad_form_diag(to_matrix(powers[apart], n, n), sds);
}

// Each column of x ~ MVN(0, covariance).
real normal_columns_lpdf(matrix x, matrix covariance) {
  matrix[rows(x), rows(x)] root = cholesky_decompose(covariance);
  return normal_lpdf(to_vector(mdivide_left_tri_low(root, x)) | 0, 1)
         - cols(x) * sum(log(diagonal(root)));
}

// log F[y] ~ MVN(log F[y - 1], V).
real random_walk_lpdf(matrix log_f, vector sds, real rho, array[] int apart) {
  int Y = rows(log_f), G = cols(log_f);
  matrix[Y - 1, G] steps = log_f[2:Y] - log_f[1:(Y - 1)];
  if (apart[G] < G) return normal_columns_lpdf(steps' | step_covariance(sds, rho, apart));
  // Under AR(1), a group's step depends only on the next younger group's, which is much quicker.
  real total = normal_lpdf(steps[:, 1] | 0, sds[1]), fresh = sqrt(1 - square(rho));
  for (g in 2:G)
    total += normal_lpdf(steps[:, g] | rho * sds[g] / sds[g - 1] * steps[:, g - 1], fresh * sds[g]);
  return total;
}

// ---- What is observed

// log X of the index values that see one age: X = weight N exp(-f_share F - extra_m m).
vector log_single_ages(matrix log_n, matrix f, array[] int cell, vector log_weight, vector f_share,
                       vector m, int m_is_estimated, real extra_m) {
  vector[size(cell)] log_x = log_weight + to_vector(log_n)[cell] - f_share .* to_vector(f)[cell];
  return m_is_estimated ? log_x - extra_m * m : log_x;
}

// log X of those that sum such terms over ages. N may give way to the catch, or N F / sum(F).
vector log_summed_ages(matrix log_n, matrix f, matrix fished, matrix log_share_caught, int need_f,
                       array[] int year, array[] int table_row, vector weight, vector f_share,
                       vector m, int m_is_estimated, real extra_m) {
  int A = cols(f), n_sums = size(year);
  matrix[n_sums, A] own_f = f[year];
  matrix[n_sums, A] log_alive = log_n[year] - to_matrix(f_share, n_sums, A) .* own_f;
  if (m_is_estimated) log_alive -= extra_m * to_matrix(m, n_sums, A);
  matrix[n_sums, A] counted = exp(log_alive) .* to_matrix(weight, n_sums, A);
  if (need_f) {
    matrix[n_sums, A] caught = fished[year] .* exp(log_share_caught[year]);
    matrix[n_sums, A] selected = diag_pre_multiply(inv(own_f * rep_vector(1, A)), own_f);
    counted .*= append_row(rep_matrix(1, n_sums, A), append_row(caught, selected))[table_row];
  }
  return log(counted * rep_vector(1, A));
}

// The variance of a logarithm, where that of the value is alpha mean^beta.
vector linked_variance(vector log_mean, vector alpha_at_reference, vector reference_beta,
                       vector log_reference, vector beta) {
  vector[rows(beta)] log_alpha = log(alpha_at_reference) - (reference_beta - 2) .* log_reference;
  return log1p_exp(log_alpha + (beta - 2) .* log_mean);
}

// Standard normal errors, each with the correlation 0.5^distance to the next younger age observed.
real ar1_lpdf(vector error, vector younger, vector distances, array[] int pair,
              array[] int own_step, array[] int younger_step) {
  vector[rows(distances)] position = cumulative_sum(distances);
  vector[size(own_step)] correlation = exp(-log(2) * (position[own_step] - position[younger_step]));
  vector[size(own_step)] log_sd = 0.5 * log1m(square(correlation));
  vector[rows(error)] fresh = (error - correlation[pair] .* younger) .* exp(-log_sd)[pair];
  return normal_lpdf(fresh | 0, 1) - sum(log_sd[pair]);
}

// Standard normal errors in blocks, whose correlation over ages is L L' scaled to a unit diagonal.
real correlated_lpdf(vector error, vector factors, array[,] int blocks) {
  real total = 0;
  int errors_used = 0, factors_used = 0;
  for (b in 1:size(blocks)) {
    int seen = blocks[b, 1], ages = blocks[b, 2], years = blocks[b, 3];
    matrix[seen, ages] L = to_matrix(segment(factors, factors_used + 1, seen * ages), seen, ages);
    matrix[seen, years] own = to_matrix(segment(error, errors_used + 1, seen * years), seen, years);
    matrix[seen, seen] product = L * L';
    matrix[seen, seen] correlation = quad_form_diag(product, inv_sqrt(diagonal(product)));
    total += normal_columns_lpdf(own | correlation);
    errors_used += seen * years;
    factors_used += seen * ages;
  }
  return total;
}
