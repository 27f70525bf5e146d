name: Simulated starter (replace the tables with your own)
model: sam
units: {catch: t, weight: kg, numbers: thousand}
data: {catch_at_age: catch_at_age.csv, biology: biology.csv, indices: indices.csv}
indices:
  survey: {measures: numbers, time_of_year: 0.5, plus_group: false}
  cpue: {measures: biomass}
recruitment: {curve: beverton_holt}
priors:
  natural_mortality_scale:
    lognormal: {median: 1.0, cv: 0.2}
sampler: {chains: 2, iterations: 166, warmup: 150, engine: embedded}
