// Delay-difference dynamics. A state is a row: the numbers in each young class, then the plus
// group's numbers and biomass, just after recruitment. `plus_growth` is a year's omega and rho,
// and the weight on joining the plus group.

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

// The equilibrium of `recruits[1]` under the yearly total mortality `initial_z`, and then a state
// for each later year class. z[y] is the total mortality between the states y and y + 1.
matrix yearly_states(vector recruits, real initial_z, vector z, int classes, vector plus_growth) {
  int n = rows(z);
  real omega = plus_growth[1];
  real rho = plus_growth[2];
  real entry_weight = plus_growth[3];
  real s = exp(-initial_z);
  vector[n] survival = exp(-z);
  matrix[n + 1, classes + 2] states;
  vector[n + 1] young = recruits;
  states[:, 1] = young;
  for (a in 2:classes) {
    young = append_row(s * young[1], survival .* head(young, n));
    states[:, a] = young;
  }
  vector[n] oldest = head(young, n);
  vector[n + 1] number = decayed_sums(s * young[1] / (1 - s), oldest, z);
  vector[n] gain = (omega * head(number, n) + entry_weight * oldest) / rho;
  vector[n] loss = z - log(rho);
  states[:, classes + 1] = number;
  states[:, classes + 2] = decayed_sums(gain[1] * rho * s / (1 - rho * s), gain, loss);
  return states;
}
