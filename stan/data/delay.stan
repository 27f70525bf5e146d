// The data that the yearly and the monthly model share.
// Biomass is in mean yearly catches, and numbers are in units that give a recruit the weight 1.
int<lower=2> n_years;
int<lower=n_years> n_steps;
int<lower=1> n_phases;            // steps a year

// The fish. A state holds the numbers in each young class, then the plus group's numbers and
// biomass. Its elements fall into groups that are fished alike. The last group holds all the rest.
real<lower=0> natural_mortality;  // a year
int<lower=1> classes;
int<lower=1, upper=classes> n_groups;
row_vector[n_groups] selectivity;
vector[classes + 2] selected;     // the same, by element
vector[3] plus_growth;            // a year's omega and rho, and the weight on joining the group
matrix[n_phases, classes + 2] biomass_weight, numbers_weight;  // by steps since recruitment
vector[classes + 2] ssb_weight;
real spawning_time;               // the share of a year from recruitment to spawning
int<lower=0> spawning_lag;        // calendar years from spawning to recruitment
int<lower=0, upper=1> hockey_stick;
int<lower=2> n_mortality_table;
matrix[n_mortality_table, 3] mortality_table;  // log SSB per recruit -> log equilibrium Z
int<lower=0, upper=1> estimates_m;
int<lower=0, upper=n_years> n_deviations;      // of survival: one a year, or none
int<lower=1, upper=2> first_recruit;           // 2 if the first year's are those of the equilibrium

// The catches, and the walk of F.
vector[n_steps] log_catch;        // ignored where not observed
vector[n_steps] observed;         // 1 where the step has a catch of its own, above zero
vector[n_steps] fished;           // 0 where the catch is zero
int<lower=2> n_fished;
array[n_fished] int fished_steps;
real log_f_min, log_f_max;
int<lower=0> first_f_family;      // the prior of the F that starts the walk
vector[2] first_f_numbers;
real<lower=0> step_freedom;       // of the walk's Student-t steps; 0 for normal ones

// What an index value measures is a sum of terms: a weight x an element of the yearly states x
// the survival since then. Value i has the terms term_start[i] to term_start[i + 1] - 1.
int<lower=1> n_obs, n_terms;
int<lower=1> n_blocks;            // of catchability; the values are sorted by block, then by time
vector[n_obs] log_index;
vector[n_obs] index_se;           // the known part of each value's log error
vector[n_obs] index_gap;          // the time since the value before; 0 as a block starts
array[n_obs + 1] int term_start;
vector[n_terms] term_weight;
array[n_terms] int term_state, term_survival;
array[n_obs] int block;
array[n_blocks + 1] int block_start;
vector[n_blocks] integrated;      // 1 where q is integrated out
vector[n_blocks] tilt;            // 1 where it is, under a uniform prior
int<lower=1> n_effects;
matrix[n_obs, n_effects] covariates;

// The mean weight of a fish in the catch.
int<lower=0> n_weights;
array[n_weights] int weight_years;
vector[n_weights] log_mean_weight, weight_gap;

// The priors of SSB0, the initial depletion, and the steepness or break point.
array[3] int productivity_family;
matrix[3, 4] productivity_prior;
// The priors of all other single numbers, and where each of those is in `hyper`. One that a fit
// does without is a constant there, such as a correlation of 0.
int<lower=1> n_hyper;
array[n_hyper] int prior_family, prior_bounded;
matrix[n_hyper, 4] prior_numbers;
int<lower=0, upper=1> check_bounds;
int at_sigma_r, at_sigma_c, at_sigma_survival, at_sigma_weight, at_weight_bias;
int at_recruitment_correlation, at_index_correlation, at_weight_correlation;
int at_initial_numbers_scale, at_natural_mortality_scale;
array[n_obs] int at_sigma_index, at_power;
array[n_effects] int at_effect;
array[n_blocks] int at_catchability;

// The priors that tie one parameter to others. A spread of 0 turns one off.
real f_over_m_centre;             // of its logarithm
real<lower=0> f_over_m_spread;
real<lower=0> f_over_m_freedom;   // as `step_freedom`
int<lower=1> n_caught;
array[n_caught] int caught_years;
vector[n_caught] catch_share;
real<lower=0> depletion_spread;   // of its log odds, about those that the first years' F leaves
int<lower=1> early_years;
real break_point_centre;          // of the log odds of break point / SSB0
real<lower=0> break_point_spread;
