name: Simulated starter (replace the tables with your own)
model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data: {catch_at_age: catch_at_age.csv, biology: biology.csv, indices: indices.csv}
indices:
  recruit_survey: {ages: 1, measures: numbers}
recruitment: {curve: hockey_stick, autocorrelation: none}
vpa: {catch_equation: pope, terminal_f: recent_selectivity, selectivity_years: 3,
  objective: least_squares, bootstrap: 40}
projection:
  years: 12
  rule: {beta: 0.8}
sampler: {chains: 2, iterations: 166, warmup: 150, engine: embedded}
