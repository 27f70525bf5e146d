// The data that both of SAM's programs read.
// Matrices have a row a year and a column an age. A `cell` counts down one column after another.
// Every parameter, and every constant that can stand in for one, is an element of `theta`. An
// `at_` variable says which; ages or observations that share a parameter have the same.
int<lower=2> Y;  // years
int<lower=2> A;  // ages; the last is the plus group
int<lower=1> G;  // groups of ages that share an F
int<lower=1> n_theta;
// M as given. Where a factor on it is estimated, each `_m` below is the part of this M that acts
// before a measurement. The weight beside it holds the survival of that part, for a factor of 1.
// The programs allow for the rest by `extra_m`, which is the factor less 1.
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

// Curves: 0 a random walk, 1 Beverton-Holt, 2 Ricker, 3 hockey stick, 4 bent hockey stick, and 5
// constant. 6 and 7 are 3 and 4 with the corner rounded, so that Laplace's method can place it.
int<lower=0, upper=7> curve;
matrix[Y, A] spawning_weight;       // weight x maturity x survival of M until spawning
matrix[Y, A] spawning_m, f_before_spawning;
array[Y - 1] int parent_year;       // of the recruits from the second year on
array[Y - 1] int at_slope;
int at_ssb_scale, at_bend, at_sigma_r;

// The observations are the catches and then the indices.
int<lower=1> n_catch, n_index;
vector[n_catch + n_index] log_observed;
array[n_catch] int catch_cell, at_catch_scale;
array[n_index] int at_q, at_power;
// With an estimated power, `theta` holds q x reference^power, which depends little on that power.
array[n_index] int at_reference_power;
vector[n_index] log_reference;

// An index measures N exp(-f_share F) x a weight, which includes the survival of M: at one age, or
// summed over ages. A sum may be of N, of the catch, or of N x F / (the sum of F).
int<lower=0> n_single, n_sums;
array[n_single] int single_cell;
vector[n_single] single_log_weight, single_m, single_f_share;
array[n_sums] int sum_year, sum_row;  // the row is among all the sums of each kind in turn
int<lower=0, upper=1> sums_need_f;  // 0 if all are of N
vector[n_sums * A] sum_weight, sum_m, sum_f_share;
array[n_index] int index_order;     // each index's place among the singles and then the sums

// An error's variance is relative x sd^2 + known, or else is linked to the mean.
array[n_catch + n_index] int at_sd;
vector[n_catch + n_index] relative_variance, known_variance;
int<lower=0> n_linked;
array[n_linked] int linked;
array[n_linked] int at_alpha;       // alpha x reference^(beta - 2), for the same reason as q
array[n_linked] int at_beta, at_reference_beta;
vector[n_linked] log_link_reference;

// Each observation is in one of `independent`, `follower` and `unstructured`. A follower's error is
// AR(1) on that of its leader, the next younger age observed in its fleet and year.
int<lower=0> n_independent, n_followers;
array[n_independent] int independent;
array[n_followers] int follower, leader;
int<lower=1> n_steps;               // between ages, through one AR(1) fleet after another
array[n_steps] int at_distance;
int<lower=0> n_pairs;               // of a follower's step and its leader's
array[n_pairs] int follower_step, leader_step;
array[n_followers] int step_pair;
// A block is one fleet's years that have the same ages. Its row of `blocks` counts those ages, all
// the fleet's ages, and those years. Its errors run by year and then age, and its factors are the
// rows of L for its ages, column by column.
int<lower=0> n_unstructured, n_factors;
array[n_unstructured] int unstructured;
int<lower=1> n_blocks;
array[n_blocks, 3] int blocks;
array[n_factors] int at_factor;
