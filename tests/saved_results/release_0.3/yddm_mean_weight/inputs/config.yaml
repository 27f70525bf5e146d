name: Simulated starter stock
model: yddm
units: {catch: t, weight: kg, numbers: thousand}
data: {catch: catch.csv, indices: indices.csv, mean_weight: mean_weight.csv}
indices:
  cpue: {label: Fishery CPUE}
  adults: {ages: 2+, measures: numbers}
biology:
  natural_mortality: 0.4
  recruitment_age: 1
  maturity: [0.0, 0.5, 1.0]
  growth:
    weights: [0.1, 0.28, 0.44, 0.57, 0.68]
recruitment: {curve: beverton_holt}
fishing:
  selectivity: [0.6, 1.0]
priors: {preset: general}
sampler: {chains: 2, iterations: 166, warmup: 150, engine: embedded}
