// The delay-difference models' states and likelihoods. data/delay.stan describes the arguments.

// ---- The stock

// A broken line that Python has tabulated, level beyond its ends. A row of the table is a corner:
// its x, its y, and half the change in slope. Summing distances is quicker than clamping pieces.
real looked_up(real x, matrix table) {
  vector[rows(table)] distance = abs(x - table[:, 1]);
  return 0.5 * (table[1, 2] + table[rows(table), 2]) + dot_product(distance, table[:, 3]);
}

// The state that one recruit a year leaves, just after recruitment. `z` is by element.
vector per_recruit(vector z, vector plus_growth) {
  int classes = rows(z) - 2;
  real omega = plus_growth[1], rho = plus_growth[2], entry_weight = plus_growth[3];
  vector[classes + 1] alive = exp(-cumulative_sum(append_row(0, head(z, classes))));
  real s = exp(-z[classes + 1]);
  real number = alive[classes + 1] / (1 - s);
  real gain = entry_weight * alive[classes + 1] + omega * s * number;
  return append_row(head(alive, classes), [number, gain / (1 - rho * s)]');
}

// The SSB of that state, once it has survived until spawning.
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
    array[2] real ssb;  // at this Z, and just above it
    for (k in 1:2) {
      vector[rows(selected)] z = m + (exp(log_z + 1e-4 * (k - 1)) - m) * selected;
      ssb[k] = ssb_per_recruit(z, plus_growth, ssb_weight, spawning_time);
    }
    real change = 1e-4 * log(ssb[1] / goal) / fmax(log(ssb[1] / ssb[2]), 1e-12);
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
    int a = 25 * piece + 1, b = min(a + 24, n);
    vector[b - a + 1] total = cumulative_sum(decay[a:b]);
    vector[b - a + 1] grown = inflow[a:b] .* exp(total - decay[a:b]);
    x[(a + 1):(b + 1)] = exp(-total) .* (x[a] + cumulative_sum(grown));
  }
  return x;
}

// A state for each year class of `recruits`. The older fish of the first are those of `first`.
// loss[y, group] is the fall in log numbers between the states y and y + 1.
matrix yearly_states(vector recruits, vector first, matrix loss, vector plus_growth) {
  int n = rows(loss), classes = rows(first) - 2, plus_group = cols(loss);
  real omega = plus_growth[1], rho = plus_growth[2], entry_weight = plus_growth[3];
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
  vector[n] gain = (omega * head(number, n) + entry_weight * oldest) / rho;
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

// ---- Fishing mortality

// x[t] - x[t - 1].
vector differences(vector x) {
  return tail(x, rows(x) - 1) - head(x, rows(x) - 1);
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

// ---- What is observed

// The sums of consecutive runs of x. Run i is x[start[i]] to x[start[i + 1] - 1].
// Neighbours of one length are summed together, as the columns of a matrix.
vector run_sums(vector x, array[] int start) {
  int n = size(start) - 1;
  vector[n] sums;
  int first = 1;
  if (rows(x) == n) return x;
  for (i in 1:n) {
    int width = start[i + 1] - start[i];
    if (start[min(i + 2, n + 1)] - start[i + 1] != width) {
      vector[start[i + 1] - start[first]] alike = x[start[first]:(start[i + 1] - 1)];
      if (i == first) sums[i] = sum(alike);
      else sums[first:i] = (rep_row_vector(1, width) * to_matrix(alike, width, i - first + 1))';
      first = i + 1;
    }
  }
  return sums;
}

// X of each index value: the sum of its terms, each a weight x a state x its survival.
vector measured(matrix states, matrix survival, vector weight, array[] int state,
                array[] int survived, array[] int start) {
  vector[rows(weight)] terms = weight .* to_vector(states)[state] .* to_vector(survival)[survived];
  return run_sums(terms, start);
}

// The Baranov catch over F, in weight or numbers. `amount` and `z` are by step and group.
vector catch_per_f(matrix amount, matrix z, row_vector selectivity) {
  return (amount .* (1 - exp(-z)) ./ z) * selectivity';
}

// Lognormal catches, in the steps where `observed` is 1.
real catches_lpdf(vector log_catch, vector observed, vector log_expected, real sigma) {
  return -0.5 * dot_self(observed .* (log_catch - log_expected)) / square(sigma)
         - sum(observed) * log(sigma);
}

// The correlation of each error with the one before, a `gap` earlier. A gap of 0 has none.
vector with_previous(real correlation, vector gap) {
  return fmin(ceil(gap), 1) .* exp(gap * log(correlation + 1e-100));
}

// e[t] - correlation[t] e[t - 1]: the independent parts of AR(1) errors.
vector innovations(vector errors, vector correlation) {
  return errors - correlation .* append_row(0, head(errors, rows(errors) - 1));
}

// Lognormal mean weights, whose errors are AR(1).
real mean_weights_lpdf(vector log_weight, vector log_expected, real sigma, vector correlation) {
  return normal_lpdf(innovations(log_weight - log_expected, correlation)
                     | 0, sigma * sqrt(1 - square(correlation)));
}

// Lognormal indices whose errors are AR(1) within a block. `log_expected` is for a q of 1.
//
// A catchability with no prior of its own is integrated out. Under a log-uniform prior that
// leaves the spread about the block's best log q. A uniform prior (`tilt` = 1) also multiplies by
// the mean of the lognormal q, which is how that prior favours a small stock.
real indices_lpdf(vector log_index, vector log_expected, vector variance, vector correlation,
                  array[] int block, array[] int block_start, vector q, vector integrated,
                  vector tilt) {
  int n = rows(log_index);
  vector[n] weight = 1 ./ sqrt(variance);
  vector[n] rescale = inv_sqrt(1 - square(correlation));
  // Independent standard errors are `residual` - `slope` x log q.
  vector[n] residual = rescale .* innovations(weight .* (log_index - log_expected), correlation);
  vector[n] slope = rescale .* innovations(weight, correlation);
  vector[n] squares = square(slope), products = slope .* residual;
  vector[rows(q)] precision = run_sums(squares, block_start);
  vector[rows(q)] best = run_sums(products, block_start) ./ precision;
  vector[rows(q)] log_q = integrated .* best + (1 - integrated) .* log(q);
  return sum(log(weight .* rescale)) - 0.5 * dot_self(residual - slope .* log_q[block])
         - 0.5 * dot_product(integrated, log(precision))
         + dot_product(tilt, best + 0.5 * inv(precision));
}
