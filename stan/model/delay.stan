// Delay-difference dynamics and the walk of F. data/delay.stan says what a state and a group are.

// The state that one recruit a year leaves, just after recruitment. `z` is by element.
vector per_recruit(vector z, vector plus_growth) {
  int classes = rows(z) - 2;
  vector[classes + 1] alive = exp(-cumulative_sum(append_row(0, head(z, classes))));
  real s = exp(-z[classes + 1]);
  real number = alive[classes + 1] / (1 - s);
  real gain = plus_growth[3] * alive[classes + 1] + plus_growth[1] * s * number;
  return append_row(head(alive, classes), [number, gain / (1 - plus_growth[2] * s)]');
}

real ssb_per_recruit(vector z, vector plus_growth, vector ssb_weight, real spawning_time) {
  vector[rows(z)] state = per_recruit(z, plus_growth);
  return dot_product(ssb_weight, spawning_time > 0 ? state .* exp(-spawning_time * z) : state);
}

// The steady F that leaves the SSB per recruit `goal`. The table gives Z for the stated M, and for
// any M if all fish are caught alike. Otherwise `newton_steps` on log Z correct it.
real steady_f(real goal, real m, matrix table, int newton_steps, vector selected,
              vector plus_growth, vector ssb_weight, real spawning_time) {
  real log_z = looked_up(log(goal), table);
  for (i in 1:newton_steps) {
    vector[2] f = exp(log_z + [0, 1e-4]') - m;
    real here = ssb_per_recruit(m + f[1] * selected, plus_growth, ssb_weight, spawning_time);
    real above = ssb_per_recruit(m + f[2] * selected, plus_growth, ssb_weight, spawning_time);
    real change = 1e-4 * log(here / goal) / fmax(log(here / above), 1e-12);
    log_z = fmin(log_z + fmin(fmax(change, -1), 1), table[1, 2]);
  }
  return exp(log_z) - m;
}

// x[1] = first, and x[y + 1] = exp(-decay[y]) (x[y] + inflow[y]). Cumulative sums solve this
// much faster than a loop does; 25 years at a time keeps their exponentials from overflowing.
vector decayed_sums(real first, vector inflow, vector decay) {
  int n = rows(inflow);
  vector[n + 1] x;
  x[1] = first;
  for (piece in 0:((n - 1) %/% 25)) {
    int a = 25 * piece + 1;
    int b = min(a + 24, n);
    vector[b - a + 1] total = cumulative_sum(decay[a:b]);
    vector[b - a + 1] grown = inflow[a:b] .* exp(total - decay[a:b]);
    x[(a + 1):(b + 1)] = exp(-total) .* (x[a] + cumulative_sum(grown));
  }
  return x;
}

// A state for each year class of `recruits`. The older fish of the first are those of `first`.
// loss[y, group] is the fall in log numbers between the states y and y + 1.
matrix yearly_states(vector recruits, vector first, matrix loss, vector plus_growth) {
  int n = rows(loss);
  int classes = rows(first) - 2;
  int plus_group = cols(loss);
  real rho = plus_growth[2];
  matrix[n, plus_group] survival = exp(-loss);
  vector[n] plus_loss = loss[:, plus_group];
  matrix[n + 1, classes + 2] states;
  vector[n + 1] young = recruits;
  states[:, 1] = young;
  for (a in 2:classes) {
    young = append_row(first[a], survival[:, min(a - 1, plus_group)] .* head(young, n));
    states[:, a] = young;
  }
  vector[n] oldest = head(young, n);  // the last young class is fished like the plus group
  vector[n + 1] number = decayed_sums(first[classes + 1], oldest, plus_loss);
  vector[n] gain = (plus_growth[1] * head(number, n) + plus_growth[3] * oldest) / rho;
  vector[n] biomass_loss = plus_loss - log(rho);
  states[:, classes + 1] = number;
  states[:, classes + 2] = decayed_sums(first[classes + 2], gain, biomass_loss);
  return states;
}

// Each group's biomass or numbers in each step, if none had died since the last recruitment.
// The first `lead_in` steps lie before the data.
matrix by_group(matrix states, matrix weight, int n_groups, int lead_in, int n_steps) {
  matrix[n_steps, n_groups] amount;
  for (g in 1:n_groups) {
    int last = g < n_groups ? g : cols(states);
    amount[:, g] = segment(to_vector(weight[:, g:last] * states[:, g:last]'), lead_in + 1, n_steps);
  }
  return amount;
}

vector differences(vector x) {
  return tail(x, rows(x) - 1) - head(x, rows(x) - 1);
}

// The sum of every 12 consecutive months that end after the first 12.
vector running_years(vector season) {
  vector[rows(season)] total = cumulative_sum(season);
  return tail(total, rows(season) - 12) - head(total, rows(season) - 12);
}

vector yearly_totals(vector by_month) {
  return (rep_row_vector(1, 12) * to_matrix(by_month, 12, rows(by_month) %/% 12))';
}

// Student-t, or with no degrees of `freedom` normal. In a walk of log F, heavy tails let an odd
// catch move F and not the stock.
real heavy_tailed_lpdf(vector x, real freedom, real sigma) {
  if (freedom == 0) return normal_lpdf(x | 0, sigma);
  return -0.5 * (freedom + 1) * sum(log1p(square(x / sigma) / freedom)) - rows(x) * log(sigma);
}

// The F of all recruited fish: that of each group, weighted by its biomass.
vector weighted_f(vector f, matrix biomass, row_vector selectivity) {
  if (cols(biomass) == 1) return f;
  return f .* (biomass * selectivity') ./ (biomass * rep_vector(1, cols(biomass)));
}

// The mean log F of the years, each weighted by its share of all the catch.
real mean_log_f(vector yearly_f, array[] int years, vector share) {
  return dot_product(share, log(yearly_f[years]));
}

// The mean F of the first years, within the range in which its depletion has usable log odds.
real early_f(vector yearly_f, int early_years, real m) {
  return fmin(fmax(mean(head(yearly_f, early_years)), 1e-4 * m), 20 * m);
}
