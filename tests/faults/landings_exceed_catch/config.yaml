model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data:
  catch_at_age: catch_at_age.csv
  biology: biology.csv
  indices: index.csv
  landed_share_at_age: share_by_weight.csv
  landings_weight_at_age: landings_weights.csv
recruitment: {curve: hockey_stick}
reference_points: {msy: deterministic}
projection:
  options: {same F: {f_multiplier: 1}}
