// Two linear Gaussian series, seen with error. The second is driven by the first, `lag` steps back.
data {
  int T;
  int H;
  int lag;
  matrix[2, T] y;
  // The level, the drive, and the log SDs of process and observation are base + mix * h.
  vector[4] base;
  matrix[4, H] mix;
}
parameters {
  vector[H] h;
  matrix[2, T] u;
}
model {
  vector[4] p = base;
  for (i in 1:H) p += mix[, i] * h[i];
  target += normal_lpdf(to_vector(u[, 1:lag]) | 0, 1);
  target += normal_lpdf(u[1, (lag + 1):T] | p[1] + 0.7 * u[1, lag:(T - 1)], exp(p[3]));
  target += normal_lpdf(u[2, (lag + 1):T] | 0.5 * u[2, lag:(T - 1)] + p[2] * u[1, 1:(T - lag)], exp(p[3]));
  target += normal_lpdf(to_vector(y) | to_vector(u), exp(p[4]));
}
