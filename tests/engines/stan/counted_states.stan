// Poisson counts of a population whose logarithm u follows Ricker's curve, or a hockey stick.
data {
  int T;
  array[T] int counts;
  int hockey;
  real corner;
  real least;  // the density is zero where h[1] is below this
  int folded;  // growth is a cubic in h[1], whose lesser hump falls short of the best growth
}
parameters {
  vector[2] h;
  matrix[1, T] u;
}
model {
  row_vector[T - 1] before = u[1, 1:(T - 1)];
  real growth = folded ? h[1] ^ 3 - h[1] - 0.5 : h[1];
  row_vector[T - 1] expected;
  if (h[1] < least) reject("growth is too low");
  if (hockey) expected = growth + (before + corner - abs(before - corner)) / 2;
  else expected = growth + before - exp(before) / 30;
  target += normal_lpdf(u[1, 1] | 3, 1);
  target += normal_lpdf(u[1, 2:T] | expected, exp(h[2]));
  target += poisson_log_lpmf(counts | u[1]');
}
