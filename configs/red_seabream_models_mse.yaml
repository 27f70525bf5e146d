# For `stockstan mse`: which assessment should advise on the red seabream? docs/mse.md has the
# answer. The truth is that of red_seabream_mse.yaml.
name: Red seabream, which assessment
model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data:
  catch_at_age: ../examples/red_seabream/catch_at_age.csv
  biology: ../examples/red_seabream/biology.csv
  indices: ../examples/red_seabream/index.csv
vpa: {catch_equation: pope, terminal_f: recent_selectivity, selectivity_years: 3, objective: least_squares, bootstrap: 200}
recruitment:
  curve: hockey_stick
  fixed: {slope: 1.20, break_point: 12579, sd: 0.063, autocorrelation: 0.733}
projection:
  rule: {f_target: {spr: 8.7}, ssb_target: 13100, ssb_limit: 9000, ssb_ban: 1400, beta: 1.0}
mse:
  years: 15
  replicates: 12
  catch_cv: 0.1
  procedures:
    perfect: {assessment: truth}
    vpa: {assessment: self}
    yddm: {assessment: red_seabream_yddm.yaml}
    yddm_no_weights: {assessment: red_seabream_yddm.yaml, set: {data.mean_weight: null}}
    index: {assessment: {model: index_rule, index_rule: {rule: fra_type_2}}}
