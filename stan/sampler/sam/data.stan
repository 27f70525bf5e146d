// What guides the sampler, and leaves the posterior as it is.
// `theta` ends with the levels: the catchabilities and recruitment slopes with lognormal priors.
int<lower=0> n_free;
int<lower=0> n_levels;
array[n_theta] int prior_bounded;
int<lower=0> n_gaps;
array[n_gaps] int gap_order;       // the indices, and then the recruits, that each level is of
array[n_levels + 1] int first_gap;
int<lower=0, upper=2> n_traded;
array[n_traded] int traded;        // a catch SD and a survival SD of the same ages, among the free

// A rough reconstruction to sample around, and roughly the errors' variances.
matrix[Y, G] guessed_log_f;
vector[Y - 1] guessed_log_recruits;
matrix[Y, A] log_catch;
matrix[Y, A] catch_observed;       // 1 or 0
array[Y] int at_year_scale;
array[A] int at_catch_sd;
matrix[A, 2] catch_variance;       // the factor of sd^2, and the rest

// From engines/stretch.py.
int<lower=1> n_moved;              // all the parameters
int<lower=1> n_stretches;
matrix[n_moved, n_stretches] stretch_along;
matrix[n_stretches, n_moved] stretch_by;
