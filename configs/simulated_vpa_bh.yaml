# SIMULATED data; examples/simulated_jack_mackerel/truth.csv has the true stock.
name: Simulated jack mackerel, VPA BH
model: vpa
units: {catch: kt, weight: g, numbers: million}
data:
  catch_at_age: ../examples/simulated_jack_mackerel/catch_at_age.csv
  weight_at_age: ../examples/simulated_jack_mackerel/weight_at_age.csv
  indices: ../examples/simulated_jack_mackerel/indices.csv
indices:
  n0: {ages: 0, months: [9, 1]}
  s0: {ages: 0, months: [8, 1]}
  t0: {ages: 0, months: [5, 6]}
  g0: {ages: 0, months: [8, 9]}
  y0: {ages: 0, months: [5, 6]}
  s1: {ages: 1, months: [3, 5]}
  t1: {ages: 1, months: [5, 6]}
  d0: {ages: 0, months: [9, 12]}
  d1: {ages: 1, months: [9, 12], catchability_breaks: [2008]}
  d2: {ages: 2, months: [9, 12], catchability_breaks: [2008]}
  d3p: {ages: 3+, months: [9, 12]}
biology:
  natural_mortality: 0.5
  maturity: [0, 0.5, 1]
vpa:
  catch_equation: baranov
  terminal_f: by_age
  objective: likelihood
recruitment:
  curve: beverton_holt
