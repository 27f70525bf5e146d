// Maps into bounds that are the identity well inside them, and bend over about `width` near
// them. Unlike a logit, they leave distances alone. Each adds its Jacobian to the target.

real soft_clamp_lp(real x, real low, real high, real width) {
  real below = log1p_exp((low - x) / width);
  real above = log1p_exp((x - high) / width);
  target += log1m_exp((low - high) / width) - below - above;
  return x + width * (below - above);
}

// Elements whose `bounded` is 0 pass unchanged.
vector soft_clamp_each_lp(vector x, real low, real high, real width, vector bounded) {
  vector[rows(x)] below = bounded .* log1p_exp((low - x) / width);
  vector[rows(x)] above = bounded .* log1p_exp((x - high) / width);
  target += sum(bounded) * log1m_exp((low - high) / width) - sum(below + above);
  return x + width * (below - above);
}

// The level to add to a whole walk. Nearly all of the real line maps to levels that keep the walk
// within its bounds, so a stock that leans on a bound meets a long slope there and not a wall.
real walk_level_lp(real surprise, vector walk, real low, real high) {
  real lowest = low + log_sum_exp(-50 * walk) / 50;
  real highest = high - log_sum_exp(50 * walk) / 50;
  real room = log1p_exp(20 * (highest - lowest)) / 20;
  real share = inv_logit(surprise);
  real leak = 0.02;  // keeps every level within reach
  target += log(room * share * (1 - share) + leak);
  return 0.5 * (lowest + highest) + room * (share - 0.5) + leak * surprise;
}
