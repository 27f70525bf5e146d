model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data:
  catch_at_age: catch_at_age.csv
  biology: biology.csv
  indices: index.csv
  catch_weight_at_age: catch_weights.csv
recruitment: {curve: hockey_stick}
reference_points: {msy: deterministic}
projection:
  weights: {2026: [0.13616, 0.38175, 0.74198, 1.18943, 1.69438, 2.22997, 3.531]}
