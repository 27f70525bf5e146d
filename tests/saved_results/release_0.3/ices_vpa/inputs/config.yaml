name: Simulated starter (replace the tables with your own)
model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data: {catch_at_age: catch_at_age.csv, biology: biology.csv, indices: indices.csv}
indices:
  recruit_survey: {ages: 1, measures: numbers}
  cpue: {measures: biomass}
recruitment: {curve: hockey_stick, autocorrelation: none}
vpa: {catch_equation: pope, terminal_f: recent_selectivity, selectivity_years: 3,
  objective: least_squares, bootstrap: 200}
reference_points:
  ices: {blim: 1500.0, runs: 100}
projection:
  years: 3
  rule: {kind: ices}
