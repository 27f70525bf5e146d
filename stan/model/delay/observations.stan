// The sums of consecutive runs of x. Run i is x[start[i]] to x[start[i + 1] - 1].
// Neighbours of one length are summed together, as the columns of a matrix.
vector run_sums(vector x, array[] int start) {
  int n = size(start) - 1;
  vector[n] sums;
  int first = 1;
  if (rows(x) == n) return x;
  for (i in 1:n) {
    int width = start[i + 1] - start[i];
    if (start[min(i + 2, n + 1)] - start[i + 1] != width) {
      vector[start[i + 1] - start[first]] alike = x[start[first]:(start[i + 1] - 1)];
      if (i == first) sums[i] = sum(alike);
      else sums[first:i] = (rep_row_vector(1, width) * to_matrix(alike, width, i - first + 1))';
      first = i + 1;
    }
  }
  return sums;
}

// The log catch of the Baranov equation.
vector log_baranov(vector log_f, vector z, vector biomass) {
  return log_f + log(biomass .* (1 - exp(-z)) ./ z);
}

// Lognormal catches, in the steps where `observed` is 1.
real catch_density(vector log_catch, vector observed, vector log_expected, real sigma) {
  return -0.5 * dot_self(observed .* (log_catch - log_expected)) / square(sigma)
         - sum(observed) * log(sigma);
}

// Yearly totals of lognormal months, as the lognormal with the mean and variance of their sum.
// `expected` has a column a year.
real total_catch_density(vector log_total, matrix expected, real sigma) {
  row_vector[12] ones = rep_row_vector(1, 12);
  vector[cols(expected)] total = (ones * expected)';
  vector[cols(expected)] variance = square(sigma) * (ones * square(expected))' ./ square(total);
  return normal_lpdf(log_total | log(total) + 0.5 * (square(sigma) - variance), sqrt(variance));
}

// The open months' shares of the `expected` catches lie within about 3% of the `shares` given.
real shares_density(vector shares, array[] int open, matrix expected) {
  vector[size(open)] by_month = (expected * rep_vector(1, cols(expected)))[open];
  return normal_lpdf(log(by_month / sum(by_month)) | log(shares[open]), 0.03);
}

// The likelihood of the indices, given each residual log(index / its expectation at q = 1).
//
// A catchability with no prior of its own is integrated out. Under a log-uniform prior that
// leaves the spread about the block's weighted mean residual. A uniform prior (`tilt` = 1) also
// multiplies by the mean of the lognormal q, which is how that prior favours a small stock.
real index_density(vector residual, vector variance, array[] int block, array[] int block_start,
                   vector q, vector integrated, vector tilt) {
  vector[rows(residual)] weight = inv(variance);
  vector[rows(residual)] weighted = weight .* residual;
  vector[rows(q)] precision = run_sums(weight, block_start);
  vector[rows(q)] mean_residual = run_sums(weighted, block_start) ./ precision;
  vector[rows(q)] log_q = integrated .* mean_residual + (1 - integrated) .* log(q);
  return 0.5 * (sum(log(weight)) - dot_product(weight, square(residual - log_q[block]))
                - dot_product(integrated, log(precision)))
         + dot_product(tilt, mean_residual + 0.5 * inv(precision));
}
