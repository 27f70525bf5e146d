# The recipe of the SIMULATED stock in simulated_jack_mackerel/. To write it again:
#   stockstan simulate examples/simulated_jack_mackerel.yaml
name: Simulated stock with jack mackerel biology
model: mddm
units: {catch: kt, weight: g, numbers: million}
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
  recruitment_month: 4
  maturity: [0, 0.5, 1]
  growth:
    von_bertalanffy: {length_inf: 38.6, k: 0.35, t0: -0.6, a: 0.0117, b: 3, max_age: 5}
recruitment:
  curve: beverton_holt
fishing:
  monthly_shares: [8, 7, 9, 11, 13, 11, 7, 7, 6, 7, 7, 7]
simulation:
  years: 1973-2019
  index_years: 2003-2019
  monthly_catch_from: 2002
  ssb0: 1585
  steepness: 0.872
  sigma_r: 0.292
  sigma_c: 0.066
  sigma_season: 0.05
  sigma_index: {n0: 0.4, s0: 0.3, t0: 0.9, g0: 0.7, y0: 0.8, s1: 0.5, t1: 0.7, d0: 0.4, d1: 0.3, d2: 0.35, d3p: 0.45}
  fishing_mortality: [0.8, 1.0, 0.75, 0.6, 0.85, 0.7, 0.8]
sampler:
  seed: 1
