name: Simulated stock
model: sam
data: {catch_at_age: ages_32/catch_at_age.csv, biology: ages_32/biology.csv, indices: ages_32/index.csv}
sampler: {method: ml}
units: {catch: t, numbers: thousand, weight: kg}
