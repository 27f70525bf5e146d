name: Simulated logbook (not real data)
model: delta_glm
data:
  logbook: ../examples/simulated_logbook/logbook.csv
delta_glm:
  formula: year * (month + vessel) + area  # the largest model that BIC may choose
  index_name: logbook
