// The changes of variables of the monthly trend and season.

// The product with a block-diagonal matrix, whose blocks stand one under another in `blocks`.
// They come in runs of the same block: run r has repeats[r] of them, each of sizes[r] rows.
vector blockwise(matrix blocks, array[] int sizes, array[] int repeats, vector x) {
  vector[rows(x)] product;
  int done = 0;
  for (r in 1:size(sizes)) {
    int n = sizes[r], last = done + n * repeats[r];
    product[(done + 1):last] = to_vector(blocks[(done + 1):(done + n), 1:n]
                                         * to_matrix(x[(done + 1):last], n, repeats[r]));
    done = last;
  }
  return product;
}

// The product with a matrix whose elements are negligible from 25 places off its diagonal.
vector banded(matrix band, vector x) {
  int n = rows(x);
  vector[n] product;
  for (piece in 0:((n - 1) %/% 50)) {
    int first = 50 * piece + 1, last = min(first + 49, n);
    int left = max(first - 25, 1), right = min(last + 25, n);
    product[first:last] = band[first:last, left:right] * x[left:right];
  }
  return product;
}

// A monthly walk, with a basis for each block of months so that the cost is linear in the
// years. `suggested` is the walk that the catches suggest, projected on the basis, and `noise` is
// the variance with which they show each coefficient.
vector monthly_walk(vector raw, vector suggested, real sigma, vector noise, matrix basis,
                    vector information, array[] int sizes, array[] int repeats) {
  int n = rows(raw);
  vector[n] pull = suggested ./ noise, precision = information ./ noise;
  vector[n + 1] mapped = walk_coefficients(raw, precision, pull, sigma);
  vector[n] coefficients = head(mapped, n);
  return append_row(blockwise(basis, sizes, repeats, coefficients), mapped[n + 1]);
}

// Slows the elements whose `slowed` is 1 as they near a bound, and lets them pass it slowly.
vector slow_near_bounds(vector x, real low, real high, vector slowed) {
  real width = 0.15;
  vector[rows(x)] slowing = 0.94 * slowed;
  vector[rows(x)] below = log1p_exp((low - x) / width);
  vector[rows(x)] above = log1p_exp((x - fmax(high, low)) / width);
  return append_row(x + width * slowing .* (below - above),
                    sum(log1m(slowing .* (2 - exp(-below) - exp(-above)))));
}
