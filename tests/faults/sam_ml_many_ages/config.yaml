name: Simulated stock
model: sam
data: {catch_at_age: ages_8/catch_at_age.csv, biology: ages_8/biology.csv, indices: ages_8/index.csv}
sampler: {method: ml}
units: {catch: t, numbers: thousand, weight: kg}
