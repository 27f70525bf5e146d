# Which assessment should advise on the red seabream? The truth is red_seabream_mse.yaml's:
#   stockstan mse configs/red_seabream_mse.yaml --procedures configs/red_seabream_models_mse.yaml
mse:
  years: 15
  replicates: 40
  catch_cv: 0.1
  procedures:
    perfect: {assessment: truth}
    vpa: {assessment: self}
    yddm: {assessment: red_seabream_yddm.yaml}
    yddm_no_weights: {assessment: red_seabream_yddm.yaml, set: {data.mean_weight: null}}
    index: {assessment: {model: index_rule, index_rule: {rule: fra_type_2}}}
