name: Red seabream
model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data: {catch_at_age: catch_at_age.csv, biology: biology.csv, indices: index.csv}
recruitment: {curve: hockey_stick}
reference_points: {msy: deterministic}
projection: {runs: 200}
