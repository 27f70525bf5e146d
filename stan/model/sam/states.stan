// How numbers and F at age change from year to year. Every density here keeps its constants.

// The covariance of a year's steps in log F. `apart` is the power of rho between each pair.
matrix step_covariance(vector sds, real rho, array[] int apart) {
  int n = rows(sds);
  vector[n] powers;
  powers[1] = 1;
  for (d in 2:n) powers[d] = rho * powers[d - 1];
  return quad_form_diag(to_matrix(powers[apart], n, n), sds);
}

// Independent columns, each multivariate normal about zero.
real columns_density(matrix x, matrix covariance) {
  matrix[rows(x), rows(x)] root = cholesky_decompose(covariance);
  return normal_lpdf(to_vector(mdivide_left_tri_low(root, x)) | 0, 1)
         - cols(x) * sum(log(diagonal(root)));
}

real walk_density(matrix log_f, matrix covariance) {
  int Y = rows(log_f);
  return columns_density((log_f[2:Y] - log_f[1:(Y - 1)])', covariance);
}

// Each age after the first, about last year's survivors. The plus group keeps its own.
real survival_density(matrix log_n, matrix z, vector sds) {
  int Y = rows(z);
  int A = cols(z);
  matrix[Y - 1, A] alive = log_n[1:(Y - 1)] - z[1:(Y - 1)];
  vector[Y - 1] oldest = alive[:, A - 1] + log1p_exp(alive[:, A] - alive[:, A - 1]);
  real total = normal_lpdf(log_n[2:Y, A] | oldest, sds[A - 1]);
  for (a in 2:(A - 1)) total += normal_lpdf(log_n[2:Y, a] | alive[:, a - 1], sds[a - 1]);
  return total;
}
