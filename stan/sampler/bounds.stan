// Maps into bounds that are the identity well inside them, and bend over about `width` near
// them. Unlike a logit, they leave distances alone.

vector soft_clamp(real x, real low, real high, real width) {
  real below = log1p_exp((low - x) / width);
  real above = log1p_exp((x - high) / width);
  return [x + width * (below - above), log1m_exp((low - high) / width) - below - above]';
}

// Elements whose `bounded` is 0 pass unchanged.
vector soft_clamp_each(vector x, real low, real high, real width, vector bounded) {
  vector[rows(x)] below = bounded .* log1p_exp((low - x) / width);
  vector[rows(x)] above = bounded .* log1p_exp((x - high) / width);
  real log_jacobian = sum(bounded) * log1m_exp((low - high) / width) - sum(below + above);
  return append_row(x + width * (below - above), log_jacobian);
}

// Slows the elements whose `slowed` is 1 as they near a bound, and lets them pass it at a crawl.
vector slow_near_bounds(vector x, real low, real high, vector slowed) {
  real width = 0.15;
  vector[rows(x)] held = 0.94 * slowed;
  vector[rows(x)] below = log1p_exp((low - x) / width);
  vector[rows(x)] above = log1p_exp((x - fmax(high, low)) / width);
  return append_row(x + width * held .* (below - above),
                    sum(log1m(held .* (2 - exp(-below) - exp(-above)))));
}

// The level to add to a whole walk. Nearly all of the real line maps to levels that keep the walk
// within its bounds, so a stock that leans on a bound meets a long slope there and not a wall.
vector walk_level(real surprise, vector walk, real low, real high) {
  real lowest = low + log_sum_exp(-50 * walk) / 50;
  real highest = high - log_sum_exp(50 * walk) / 50;
  // A walk far wider than its bounds still needs some room, or the gradient is not a number.
  real room = fmax(log1p_exp(20 * (highest - lowest)) / 20, 1e-6);
  real middle = 0.5 * (lowest + highest);
  vector[2] inside = soft_clamp(surprise, middle - 0.5 * room, middle + 0.5 * room, 0.4);
  real leak = 0.04;  // keeps every level within reach
  return [inside[1] + leak * (surprise - inside[1]), log(leak + (1 - leak) * exp(inside[2]))]';
}
