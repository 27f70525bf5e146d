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

// The amplitudes, column by column; a row is a wave over years.
// `root` is the Cholesky factor of a step's covariance, and `precision` is roughly that with which
// the catches measure log F.
vector walk_amplitudes(matrix free, matrix guess, real precision, matrix root, vector roughness) {
  int n = rows(free);
  real log_jacobian = 0;
  matrix[n, cols(free)] amplitude;
  matrix[n, cols(free)] expected = rep_matrix(0, n, cols(free));  // given the columns before
  for (k in 1:cols(free)) {
    vector[n] total = roughness + precision * square(root[k, k]);
    vector[n] innovation = free[, k] ./ sqrt(total)
                           + precision * root[k, k] * (guess[, k] - expected[, k]) ./ total;
    amplitude[, k] = expected[, k] + root[k, k] * innovation;
    for (later in (k + 1):cols(free)) expected[, later] += root[later, k] * innovation;
    log_jacobian += n * log(root[k, k]) - 0.5 * sum(log(total));
  }
  return append_row(to_vector(amplitude), log_jacobian);
}
