name: Himemasu and kunimasu together, Lake Saiko, 2015-2018
model: simplified_cohort
units: {numbers: fish}
data:
  length_frequency: ../examples/kunimasu/length_frequency.csv
  age_length_key: ../examples/kunimasu/age_length_key.csv
  catch_numbers: ../examples/kunimasu/catch_total.csv
catch_curve:
  last_age: 5
  plus_group: 5  # of the catch at age that is written
simplified_cohort:
  life_span: 6
  other_life_spans: [4, 5, 7]
