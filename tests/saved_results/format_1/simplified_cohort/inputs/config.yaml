name: Simulated starter (replace the tables with your own)
model: simplified_cohort
units: {numbers: fish}
data: {length_frequency: length_frequency.csv, age_length_key: age_length_key.csv,
  catch_numbers: catch_numbers.csv}
catch_curve: {last_age: 5}
simplified_cohort:
  life_span: 7.0
  other_life_spans: [6.0, 8.0]
sampler: {chains: 2, iterations: 166, warmup: 150, engine: embedded}
