// The random walks of log F, from their surprises.
//
// A walk is sampled as coefficients in a basis where its prior has unit precision, and the
// catches the precision `information`. Each coefficient is its approximate posterior mean, given
// the SDs, plus its approximate SD times a surprise, so no funnel opens as either SD shrinks.
vector walk_coefficients(vector surprise, vector information, vector pull, real sigma) {
  vector[rows(surprise)] scale = inv_sqrt(inv_square(sigma) + information);
  return append_row(scale .* (scale .* pull + surprise), sum(log(scale)));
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
vector monthly_walk(vector surprise, vector suggested, real sigma, vector noise, matrix basis,
                    matrix projection, vector information, array[] int start) {
  int n = rows(surprise);
  vector[n] pull = blockwise(projection, start, suggested) ./ noise;
  vector[n] precision = information ./ noise;
  vector[n + 1] mapped = walk_coefficients(surprise, precision, pull, sigma);
  vector[n] coefficients = head(mapped, n);
  return append_row(blockwise(basis, start, coefficients), mapped[n + 1]);
}
