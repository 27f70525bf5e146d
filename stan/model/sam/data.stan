// Matrices have a row a year and a column an age. A `cell` counts down one column after another.
// Every parameter, and every constant that can stand in for one, is an element of `theta`. An
// `at_` variable says which; ages or observations that share a parameter have the same.
int<lower=2> Y;  // years
int<lower=2> A;  // ages; the last is the plus group
int<lower=1> G;  // groups of ages that share an F
int<lower=1> n_theta;
// M as given. Where a factor on it is estimated, each `_m` below is the part of this M that acts
// before a measurement. The weight beside it holds the survival of that part, for a factor of 1.
matrix[Y, A] natural_mortality;
int<lower=0, upper=1> m_is_estimated;
int at_m_scale;

array[A] int<lower=1, upper=G> group_of_age;
matrix[Y, A] fished;                // 0 at the ages that are not
array[G] int at_f_sd;
int at_rho;
array[G * G] int groups_apart;      // 1 + the power of rho
int<lower=0, upper=1> survival_errs;
array[A - 1] int at_survival_sd;

int<lower=0, upper=7> curve;        // 0 is a random walk and 5 constant; see recruitment.stan
matrix[Y, A] spawning_weight;       // weight x maturity x survival of M until spawning
matrix[Y, A] spawning_m;
matrix[Y, A] f_before_spawning;
array[Y - 1] int parent_year;       // of the recruits from the second year on
array[Y - 1] int at_slope;
int at_ssb_scale;
int at_bend;
int at_sigma_r;

// The observations are the catches and then the indices.
int<lower=1> n_catch;
int<lower=1> n_index;
vector[n_catch + n_index] log_observed;
array[n_catch] int catch_cell;
array[n_catch] int at_catch_scale;
array[n_index] int at_q;
array[n_index] int at_power;
// With an estimated power, `theta` holds q x reference^power, which depends little on that power.
array[n_index] int at_reference_power;
vector[n_index] log_reference;

// An index measures N exp(-f_share F) x a weight, which includes the survival of M: at one age, or
// summed over ages. A sum may be of N, of the catch, or of N x F / (the sum of F).
int<lower=0> n_single;
array[n_single] int single_cell;
vector[n_single] single_log_weight;
vector[n_single] single_m;
vector[n_single] single_f_share;
int<lower=0> n_sums;
array[n_sums] int sum_year;
array[n_sums] int sum_row;          // among those three tables, one below the other
int<lower=0, upper=1> sums_need_f;  // 0 if all are of N
vector[n_sums * A] sum_weight;
vector[n_sums * A] sum_m;
vector[n_sums * A] sum_f_share;
array[n_index] int index_order;     // each index's place among the singles and then the sums

// An error's variance is relative x sd^2 + known, or else is linked to the mean.
array[n_catch + n_index] int at_sd;
vector[n_catch + n_index] relative_variance;
vector[n_catch + n_index] known_variance;
int<lower=0> n_linked;
array[n_linked] int linked;
array[n_linked] int at_alpha;       // alpha x reference^(beta - 2), for the same reason as q
array[n_linked] int at_beta;
array[n_linked] int at_reference_beta;
vector[n_linked] log_link_reference;

// Each observation is in one of `independent`, `follower` and `unstructured`.
int<lower=0> n_independent;
array[n_independent] int independent;
int<lower=0> n_followers;           // of the AR(1) kind, and not the youngest of its year
array[n_followers] int follower;
array[n_followers] int leader;
int<lower=1> n_steps;               // between ages, through one AR(1) fleet after another
array[n_steps] int at_distance;
array[n_followers] int follower_step;
array[n_followers] int leader_step;
int<lower=0> n_unstructured;
array[n_unstructured] int unstructured;
int<lower=1> n_blocks;
array[n_blocks, 3] int blocks;
int<lower=0> n_factors;
array[n_factors] int at_factor;
