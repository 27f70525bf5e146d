name: Himemasu and kunimasu together, Lake Saiko, 2012-2018
model: vpa
units: {numbers: fish}
data:
  catch_at_age: ../examples/kunimasu/catch_at_age.csv
biology:
  natural_mortality: 0.4166666667  # 2.5 / a life span of 6 years
vpa:
  plus_group: steady_state
  terminal_f: recent_mean
  oldest_f: 1.091  # the simplified method's F in 2018, as published
