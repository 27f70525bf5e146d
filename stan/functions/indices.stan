// The sums of consecutive runs of x. Run i is x[start[i]] to x[start[i + 1] - 1].
vector run_sums(vector x, array[] int start) {
  vector[size(start) - 1] sums;
  if (rows(x) == rows(sums)) return x;
  for (i in 1:rows(sums)) sums[i] = sum(x[start[i]:(start[i + 1] - 1)]);
  return sums;
}

// The likelihood of the indices, given each residual log(index / what it measures).
//
// A catchability with no prior of its own is integrated out. Under a log-uniform prior that
// leaves the spread about the block's mean residual. A uniform prior (`tilt` = 1) also multiplies
// by the mean of the lognormal q, which is how that prior favours a small stock.
real index_density(vector residual, array[] int block, array[] int block_start, vector sigma,
                   vector q, vector integrated, vector tilt) {
  int n = rows(sigma);
  vector[n] count = to_vector(block_start[2:(n + 1)]) - to_vector(block_start[1:n]);
  vector[n] mean_residual = run_sums(residual, block_start) ./ count;
  vector[n] log_q = integrated .* mean_residual + (1 - integrated) .* log(q);
  return -0.5 * dot_self((residual - log_q[block]) ./ sigma[block])
         - dot_product(count - integrated, log(sigma))
         + dot_product(tilt, mean_residual + 0.5 * square(sigma) ./ count);
}
