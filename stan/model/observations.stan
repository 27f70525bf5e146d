// The likelihoods of the delay-difference models.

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

// What each index value measures. data/delay.stan describes the terms.
vector measured(matrix states, matrix survival, vector weight, array[] int state,
                array[] int survived, array[] int start) {
  vector[rows(weight)] terms = weight .* to_vector(states)[state] .* to_vector(survival)[survived];
  return run_sums(terms, start);
}

// The Baranov catch over F, in weight or numbers. `amount` and `z` are by step and group.
vector catch_per_f(matrix amount, matrix z, row_vector selectivity) {
  return (amount .* (1 - exp(-z)) ./ z) * selectivity';
}

// Lognormal catches, in the steps where `observed` is 1.
real catches_lpdf(vector log_catch, vector observed, vector log_expected, real sigma) {
  return -0.5 * dot_self(observed .* (log_catch - log_expected)) / square(sigma)
         - sum(observed) * log(sigma);
}

// Yearly totals of lognormal months, as the lognormal with the mean and variance of their sum.
// `expected` has a column a year.
real total_catches_lpdf(vector log_total, matrix expected, real sigma) {
  row_vector[12] ones = rep_row_vector(1, 12);
  vector[cols(expected)] total = (ones * expected)';
  vector[cols(expected)] variance = square(sigma) * (ones * square(expected))' ./ square(total);
  return normal_lpdf(log_total | log(total) + 0.5 * (square(sigma) - variance), sqrt(variance));
}

// The open months' shares of the `expected` catches lie within about 3% of the `shares` given.
real catch_shares_lpdf(vector shares, array[] int open, matrix expected) {
  vector[size(open)] by_month = (expected * rep_vector(1, cols(expected)))[open];
  return normal_lpdf(log(by_month / sum(by_month)) | log(shares[open]), 0.03);
}

// The correlation of each error with the one before, a `gap` earlier. A gap of 0 has none.
vector with_previous(real correlation, vector gap) {
  return fmin(ceil(gap), 1) .* exp(gap * log(correlation + 1e-100));
}

// What each of some AR(1) errors adds to the one before.
vector added(vector errors, vector correlation) {
  return errors - correlation .* append_row(0, head(errors, rows(errors) - 1));
}

real mean_weights_lpdf(vector log_weight, vector log_expected, real sigma, vector correlation) {
  return normal_lpdf(added(log_weight - log_expected, correlation)
                     | 0, sigma * sqrt(1 - square(correlation)));
}

// Lognormal indices whose errors are AR(1) within a block. `log_expected` is for a q of 1.
//
// A catchability with no prior of its own is integrated out. Under a log-uniform prior that
// leaves the spread about the block's best log q. A uniform prior (`tilt` = 1) also multiplies by
// the mean of the lognormal q, which is how that prior favours a small stock.
real indices_lpdf(vector log_index, vector log_expected, vector variance, vector correlation,
                  array[] int block, array[] int block_start, vector q, vector integrated,
                  vector tilt) {
  int n = rows(log_index);
  vector[n] weight = inv_sqrt(variance);
  vector[n] stretch = inv_sqrt(1 - square(correlation));
  // Independent standard errors are `residual` - `slope` x log q.
  vector[n] residual = stretch .* added(weight .* (log_index - log_expected), correlation);
  vector[n] slope = stretch .* added(weight, correlation);
  vector[n] squares = square(slope);
  vector[n] products = slope .* residual;
  vector[rows(q)] precision = run_sums(squares, block_start);
  vector[rows(q)] best = run_sums(products, block_start) ./ precision;
  vector[rows(q)] log_q = integrated .* best + (1 - integrated) .* log(q);
  return sum(log(weight .* stretch)) - 0.5 * dot_self(residual - slope .* log_q[block])
         - 0.5 * dot_product(integrated, log(precision))
         + dot_product(tilt, best + 0.5 * inv(precision));
}
