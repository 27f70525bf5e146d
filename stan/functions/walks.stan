// The random walks of log F.
//
// A walk is sampled as coefficients in a basis where its prior has unit precision, and the
// catches the precision `information`. Each coefficient is its approximate posterior mean, given
// the SDs, plus its approximate SD times a surprise, so no funnel opens as either SD shrinks.
vector walk_coefficients_lp(vector surprise, vector information, vector pull, real sigma) {
  vector[rows(surprise)] scale = inv_sqrt(inv_square(sigma) + information);
  target += sum(log(scale));
  return scale .* (scale .* pull + surprise);
}

// The product with a block-diagonal matrix. Block b is in the rows start[b] to start[b + 1] - 1.
vector blockwise(matrix blocks, array[] int start, vector x) {
  vector[rows(x)] product;
  for (b in 1:(size(start) - 1)) {
    int first = start[b];
    int last = start[b + 1] - 1;
    product[first:last] = blocks[first:last, 1:(last - first + 1)] * x[first:last];
  }
  return product;
}

// A monthly walk, with a basis for each block of months so that the cost is linear in the
// years. `projection` turns the walk that the catches suggest into coefficients, and
// `noise` is the variance with which the catches show each.
vector monthly_walk_lp(vector surprise, vector suggested, real sigma, vector noise, matrix basis,
                       matrix projection, vector information, array[] int start) {
  vector[rows(surprise)] pull = blockwise(projection, start, suggested) ./ noise;
  vector[rows(surprise)] precision = information ./ noise;
  vector[rows(surprise)] coefficients = walk_coefficients_lp(surprise, precision, pull, sigma);
  return blockwise(basis, start, coefficients);
}

// The prior of an F that starts a walk, as a density of log F.
real first_f_density(real log_f, int family, vector numbers) {
  return log_f + prior_density(exp(log_f), family, numbers[1], numbers[2]);
}

// The second-order random walk of the monthly trend.
real trend_density(vector trend, real sigma) {
  int n = rows(trend);
  return normal_lpdf(trend[3:n] + trend[1:(n - 2)] | 2 * trend[2:(n - 1)], sigma);
}

// Every sum of 12 months that ends after the first 12 is near zero.
real season_density(vector season, real sigma) {
  int n = rows(season);
  vector[n] total = cumulative_sum(season);
  return normal_lpdf(total[13:n] | total[1:(n - 12)], sigma);
}
