# For `stockstan mse`. The truth is a bootstrapped VPA of FRA's data; the credits are in
# examples/README.md. A procedure takes the rule under `projection`, unless its config has one.
name: Red seabream, closed loop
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
  years: 20
  replicates: 100
  catch_cv: 0.1  # of the simulated catch at age, which a VPA takes as exact
  procedures:
    perfect: {assessment: truth}
    simple: {assessment: last_known}
    shortcut: {assessment: {cv: 0.2, autocorrelation: 0.4}}
    vpa: {assessment: self}  # this config; or the path of another, whose data get the simulated years
    index: {assessment: {model: index_rule, index_rule: {rule: fra_type_2}}}
  robustness:
    hyperstable: {index_power: 0.5}
    unreported: {catch_multiplier: 1.2}
