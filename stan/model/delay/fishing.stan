// The random walks of log F, and the priors that rest on F.

// A walk's steps: Student-t, so that an odd catch moves F and not the stock, or with no degrees of
// `freedom` normal.
real steps_density(vector steps, real freedom, real sigma) {
  if (freedom == 0) return normal_lpdf(steps | 0, sigma);
  return -0.5 * (freedom + 1) * sum(log1p(square(steps / sigma) / freedom))
         - rows(steps) * log(sigma);
}

vector differences(vector x) {
  return tail(x, rows(x) - 1) - head(x, rows(x) - 1);
}

// The sum of every 12 consecutive months that end after the first 12.
vector yearly_sums(vector season) {
  vector[rows(season)] total = cumulative_sum(season);
  return tail(total, rows(season) - 12) - head(total, rows(season) - 12);
}

// The mean log F of the years, each weighted by its share of all the catch.
real mean_log_f(vector yearly_f, array[] int years, vector share) {
  return dot_product(share, log(yearly_f[years]));
}

// The log odds of SSB / SSB0 in a stock of steady recruits, long fished as in the first years.
real early_log_odds(vector yearly_f, int early_years, matrix depletion_table) {
  return looked_up(log(mean(head(yearly_f, early_years)) + 1e-9), depletion_table);
}
