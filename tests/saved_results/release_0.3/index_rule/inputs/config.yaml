name: Simulated starter (replace the tables with your own)
model: index_rule
units: {catch: t}
data: {catch: catch.csv, indices: indices.csv}
index_rule: {rule: fra_type_2}
