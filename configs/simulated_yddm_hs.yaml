# SIMULATED data; examples/simulated_jack_mackerel/truth.csv has the true stock.
name: Simulated jack mackerel, YDDM HS
model: yddm
units: {catch: kt, weight: g, numbers: million}
data:
  catch: ../examples/simulated_jack_mackerel/catch.csv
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
  recruitment_age: 0
  maturity: [0, 0.5, 1]
  growth:
    von_bertalanffy: {length_inf: 38.6, k: 0.35, t0: -0.6, a: 0.0117, b: 3, max_age: 5}
recruitment:
  curve: hockey_stick
priors:
  preset: thesis
  ssb0: {uniform: [100, 10000]}
  break_point: {uniform: [10, 10000]}
