name: Simulated starter (replace the table with your own)
model: catch_effort
units: {numbers: fish, effort: thousand days}
data: {catch_effort: catch_effort.csv}
biology: {natural_mortality: 0.4}
catch_effort: {bootstrap: 40}
sampler: {chains: 2, iterations: 166, warmup: 150, engine: embedded}
