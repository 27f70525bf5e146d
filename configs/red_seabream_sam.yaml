name: Red seabream, western Sea of Japan and East China Sea, 1986-2024
model: sam
units: {catch: t, weight: kg, numbers: thousand}
data:
  catch_at_age: ../examples/red_seabream/catch_at_age.csv
  biology: ../examples/red_seabream/biology.csv  # age, weight, natural_mortality, maturity
  indices: ../examples/red_seabream/index.csv  # an index with no entry under `indices` measures total biomass
recruitment:
  curve: hockey_stick
  # FRA's value. SSB has varied too little for the data to place a break point.
  fixed: {break_point: 12579}
sensitivity:
  estimated_break_point: {recruitment.fixed: {}}
  random_walk: {recruitment.curve: random_walk, recruitment.fixed: {}}
