// The errors of the log catches and indices. Every density here keeps its constants.

// The variance of a logarithm, where the variance of the value is alpha mean^beta.
vector linked_variance(vector log_mean, vector log_alpha, vector beta) {
  return log1p_exp(log_alpha + (beta - 2) .* log_mean);
}

// Standard normal errors, each given the one at the next younger age observed, a `distance` away.
real ar1_density(vector error, vector younger, vector distance) {
  vector[rows(error)] correlation = exp(-log(2) * distance);
  return normal_lpdf(error | correlation .* younger, sqrt(1 - square(correlation)));
}

// L L', scaled to a unit diagonal.
matrix unstructured_correlation(matrix L) {
  matrix[rows(L), rows(L)] product = L * L';
  return quad_form_diag(product, inv_sqrt(diagonal(product)));
}

// Standard normal errors in blocks. A block is one fleet's years that have the same ages, and a
// row of `blocks` holds its numbers of those ages, of all the fleet's ages, and of years. Its
// errors run by year and then age; `factors` holds the rows of L for its ages, column by column.
real unstructured_density(vector error, vector factors, array[,] int blocks) {
  real total = 0;
  int errors_used = 0;
  int factors_used = 0;
  for (b in 1:size(blocks)) {
    int seen = blocks[b, 1];
    int ages = blocks[b, 2];
    int years = blocks[b, 3];
    matrix[seen, ages] L = to_matrix(segment(factors, factors_used + 1, seen * ages), seen, ages);
    matrix[seen, years] own = to_matrix(segment(error, errors_used + 1, seen * years), seen, years);
    matrix[seen, seen] correlation = unstructured_correlation(L);
    total += columns_density(own, correlation);
    errors_used += seen * years;
    factors_used += seen * ages;
  }
  return total;
}
