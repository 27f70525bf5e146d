// What only the monthly delay-difference model needs.

// Each year's sum of its 12 months.
vector yearly_totals(vector by_month) {
  return (rep_row_vector(1, 12) * to_matrix(by_month, 12, rows(by_month) %/% 12))';
}

// The sum of every 12 consecutive months that end after the first 12.
vector running_years(vector season) {
  vector[rows(season)] total = cumulative_sum(season);
  return tail(total, rows(season) - 12) - head(total, rows(season) - 12);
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
