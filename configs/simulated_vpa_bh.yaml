# SIMULATED data; examples/simulated_jack_mackerel/truth.csv has the true stock.
name: Simulated jack mackerel, VPA BH
model: vpa
units: {catch: kt, weight: g, numbers: million}
data:
  catch_at_age: ../examples/simulated_jack_mackerel/catch_at_age.csv
  weight_at_age: ../examples/simulated_jack_mackerel/weight_at_age.csv
  indices: ../examples/simulated_jack_mackerel/indices.csv
indices:  # time_of_year is the middle of the survey's months
  n0: {ages: 0, measures: numbers, time_of_year: 0.88}
  s0: {ages: 0, measures: numbers, time_of_year: 0.83}
  t0: {ages: 0, measures: numbers, time_of_year: 0.42}
  g0: {ages: 0, measures: numbers, time_of_year: 0.67}
  y0: {ages: 0, measures: numbers, time_of_year: 0.42}
  s1: {ages: 1, time_of_year: 0.29}
  t1: {ages: 1, time_of_year: 0.42}
  d0: {ages: 0, measures: numbers, time_of_year: 0.83}
  d1: {ages: 1, time_of_year: 0.83, catchability_breaks: [2008]}
  d2: {ages: 2, time_of_year: 0.83, catchability_breaks: [2008]}
  d3p: {ages: 3+, time_of_year: 0.83}
biology:
  natural_mortality: 0.5
  maturity: [0, 0.5, 1]
vpa:
  catch_equation: baranov
  terminal_f: by_age
  objective: likelihood
recruitment:
  curve: beverton_holt
