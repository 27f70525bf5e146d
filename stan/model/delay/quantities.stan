// The transformed parameters that both programs have. The posterior is a density of `hyper`,
// `productivity`, `log_f` and `log_recruits`, and in the MDDM of the season; the rest follow.
real log_jacobian;
vector[n_hyper] hyper;
vector[3] productivity;  // SSB0, initial depletion, and steepness or break point
vector[n_steps] log_f;   // the walk carries on through steps without fishing
vector[n_years] log_recruits;
vector[n_years] yearly_f;
vector[2] curve;         // alpha and beta
real initial_ssb;
real initial_recruits;
real initial_z;
