name: Atlantic yellowfin tuna, longline, 1956-1966
model: catch_effort
units: {numbers: fish, catch: t, weight: kg, effort: 100 million hooks}
data:
  catch_effort: ../examples/yellowfin/catch_effort.csv
biology:
  natural_mortality: 0.8
catch_effort:
  # The surface fishery takes 12 kg fish at age 2; they would meet the longlines at age 3.5.
  earlier_fishery: {mean_weight: 12, years_before_recruitment: 1.5}
