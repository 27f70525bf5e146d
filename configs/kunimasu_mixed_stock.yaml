name: Kunimasu among the himemasu of Lake Saiko, 2012-2018
model: mixed_stock
units: {numbers: fish}
data:
  length_frequency: ../examples/kunimasu/length_frequency.csv
  age_length_key: ../examples/kunimasu/age_length_key.csv
  catch_numbers: ../examples/kunimasu/catch_total.csv
  earlier_estimates: ../examples/kunimasu/earlier_estimates.csv  # their ages were not published
  catch_at_age: ../examples/kunimasu/catch_at_age.csv
  species_share: ../examples/kunimasu/kunimasu_share.csv
  species_share_at_age: ../examples/kunimasu/kunimasu_share_at_age.csv
catch_curve:
  last_age: 5
  plus_group: 5
simplified_cohort:
  life_span: 6  # gives M to both methods
  other_life_spans: [4, 5, 7]
vpa:
  plus_group: steady_state  # with no oldest_f, the VPA takes the simplified method's last F
mixed_stock:
  species: Kunimasu
  from_age: 1
