// Log F at age as a multivariate random walk, sampled as a sum of cosine waves.
//
// The waves over years are the walk's eigenvectors, so their amplitudes are independent a priori:
// an amplitude's covariance over ages is that of a step, divided by the wave's `roughness`.
// The catches fix the slow waves and say little of the fast ones. Each amplitude is therefore
// sampled around a weighted mean of its prior and a guess from the catches, which changes the
// geometry but not the posterior.

// The orthonormal cosine basis; a column a wave, of which the first is flat.
matrix cosine_waves(int n) {
  matrix[n, n] waves;
  for (j in 1:n) {
    real height = sqrt((j == 1 ? 1.0 : 2.0) / n);
    for (i in 1:n) waves[i, j] = height * cos(pi() * (i - 0.5) * (j - 1) / n);
  }
  return waves;
}

// The sum of each wave's squared steps.
vector wave_roughness(int n) {
  vector[n] roughness;
  for (j in 1:n) roughness[j] = 4 * square(sin(pi() * (j - 1) / (2.0 * n)));
  return roughness;
}

// The covariance over ages of a step. Forms: 1 rho^distance, 2 rho between all ages.
matrix step_covariance(vector sds, real rho, int form) {
  int n = rows(sds);
  vector[n] by_distance;
  matrix[n, n] correlation;
  by_distance[1] = 1;
  for (d in 2:n) by_distance[d] = form == 1 ? rho * by_distance[d - 1] : rho;
  for (j in 1:n) {
    for (i in 1:n) correlation[i, j] = by_distance[1 + (i > j ? i - j : j - i)];
  }
  return quad_form_diag(correlation, sds);
}

// The amplitudes (a row a wave over years), with the walk's density added to the target.
// `root` is the Cholesky factor of a step's covariance, and `precision` is roughly that with which
// the catches measure log F. The walk's level gets its density from the first year's prior.
matrix walk_amplitudes_lp(matrix free, matrix guess, real precision, matrix root,
                          vector roughness) {
  int n = rows(free);
  matrix[n, cols(free)] amplitude;
  matrix[n, cols(free)] expected = rep_matrix(0, n, cols(free));  // given the columns before
  for (k in 1:cols(free)) {
    vector[n] total = roughness + precision * square(root[k, k]);
    vector[n] innovation = free[, k] ./ sqrt(total)
                           + precision * root[k, k] * (guess[, k] - expected[, k]) ./ total;
    amplitude[, k] = expected[, k] + root[k, k] * innovation;
    for (later in (k + 1):cols(free)) expected[, later] += root[later, k] * innovation;
    target += -0.5 * dot_product(roughness, square(innovation));
    target += log(root[k, k]) - 0.5 * sum(log(total));  // the Jacobian, less the walk's constant
  }
  return amplitude;
}
