name: Indian Ocean bigeye tuna, longline, 1952-1967
model: catch_effort
units: {numbers: fish, effort: 100 million hooks}
data:
  catch_effort: ../examples/bigeye/catch_effort.csv
catch_effort:
  fit_years: 1954-1967  # the first two years fished only a corner of the ocean
  total_mortality: {value: 1.130, at_effort: 0.5951}  # from survival_indices.csv
