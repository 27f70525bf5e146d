name: Red seabream, western Sea of Japan and East China Sea, 1969-2024
model: yddm
units: {catch: t, weight: kg, numbers: thousand}
data:
  catch: ../examples/red_seabream/catch.csv
  indices: ../examples/red_seabream/index.csv  # an index with no entry under `indices` measures total biomass
  mean_weight: ../examples/red_seabream/mean_weight.csv  # of a fish in the catch; it tells how hard the stock is fished
biology:
  natural_mortality: 0.17
  recruitment_age: 1
  maturity: [0, 0, 0.5, 1]
  growth:
    weights: [0.136, 0.382, 0.742, 1.189, 1.694, 2.230]  # by age, from the recruitment age
recruitment:
  curve: beverton_holt
