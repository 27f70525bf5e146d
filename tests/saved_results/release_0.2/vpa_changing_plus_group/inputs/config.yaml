name: Simulated starter (replace the tables with your own)
model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data: {catch_at_age: catch_at_age.csv, biology: biology.csv, indices: indices.csv,
  weight_at_age: weight_at_age.csv}
indices:
  recruit_survey: {ages: 1, measures: numbers}
  cpue: {measures: biomass}
recruitment: {curve: hockey_stick, autocorrelation: none}
vpa: {catch_equation: pope, plus_group: changing, terminal_f: recent_selectivity,
  selectivity_years: 3, objective: least_squares, bootstrap: 20}
projection:
  years: 12
  rule: {beta: 0.8}
