name: Simulated starter (replace the table with your own)
model: delta_glm
data: {logbook: logbook.csv}
delta_glm: {formula: year * month + vessel + area, index_name: cpue, bootstrap: 200}
sampler: {chains: 2, iterations: 166, warmup: 150, engine: embedded}
