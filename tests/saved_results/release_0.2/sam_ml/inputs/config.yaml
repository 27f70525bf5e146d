name: Simulated starter (replace the tables with your own)
model: sam
units: {catch: t, weight: kg, numbers: thousand}
data: {catch_at_age: catch_at_age.csv, biology: biology.csv, indices: indices.csv}
indices:
  survey: {measures: numbers, time_of_year: 0.5, plus_group: false}
  cpue: {measures: biomass}
recruitment: {curve: beverton_holt}
reference_points: {msy: deterministic}
projection:
  years: 3
  runs: 200
  betas: []
sampler: {method: ml}
