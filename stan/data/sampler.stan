// What guides the sampler of either delay-difference model, and leaves the posterior as it is.
int<lower=0> n_free;              // the elements of `hyper` that are not fixed
int<lower=1> n_slow;              // the raw values under the dense metric
matrix[n_slow, n_slow] slow_scale;  // a root of its inverse, by which the program multiplies them
int<lower=1> n_hinges;            // see `along_ridge`
matrix[n_slow, n_hinges] bend;
vector[n_hinges] hinge;
real<lower=0> hinge_width;

int<lower=2> n_level_table;
matrix[n_level_table, 3] recruits_table;  // log yearly F -> log recruits that yield a typical catch
matrix[n_level_table, 3] ssb_table;       // log yearly F -> log of their SSB
vector[n_years] parents_trend;    // the catch when each year class was spawned, over a typical one
real log_first_catch;             // likewise
real<lower=0> recruit_precision;  // roughly what the data say of one year class
real<lower=0> survival_precision; // and of one year's survival
vector[n_steps] f_shape;          // the part of log F that the catches call for, whatever the SDs

// The basis of the yearly walk of F, or of the monthly trend's knots. For each coefficient, what
// the catches say of it (see `walk_coefficients`), and how much the recruits could explain instead.
int<lower=2> n_knots;
matrix[n_knots, n_knots - 1] walk_basis;
vector[n_knots - 1] walk_information, walk_pull, walk_confounding;
