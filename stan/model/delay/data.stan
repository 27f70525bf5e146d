// The data that the yearly and the monthly model share.
// Biomass is in mean yearly catches, and numbers are in units that give a recruit the weight 1.
int<lower=2> n_years;
int<lower=n_years> n_steps;

real<lower=0> natural_mortality;  // a year
int<lower=1> classes;             // young classes before the plus group
vector[3] plus_growth;
vector[classes + 2] ssb_weight;
int<lower=0> spawning_lag;        // calendar years from spawning to recruitment
int<lower=0, upper=1> hockey_stick;
real<lower=0> unfished_ssb_per_recruit;
int<lower=2> n_mortality_table;
matrix[n_mortality_table, 3] mortality_table;  // log SSB per recruit -> log equilibrium Z

vector[n_steps] log_catch;        // ignored where not observed
vector[n_steps] observed;         // 1 where the step has a catch of its own, above zero
vector[n_steps] fished;           // 0 where the catch is zero
int<lower=2> n_fished;
array[n_fished] int fished_steps;
real log_f_min;
real log_f_max;
int<lower=0> first_f_family;      // the prior of the F that starts the walk
vector[2] first_f_numbers;
real<lower=0> step_freedom;       // of the walk's Student-t steps; 0 for normal ones

// What an observation measures is a sum of terms: a weight x an element of the yearly states
// (x the survival to a month). Observation i has the terms term_start[i] to term_start[i + 1] - 1.
int<lower=1> n_obs;
int<lower=1> n_terms;
int<lower=1> n_blocks;            // of catchability; observations are sorted by block
vector[n_obs] log_index;
vector[n_obs] index_se;           // the known part of each value's log error
array[n_obs + 1] int term_start;
vector[n_terms] term_weight;
array[n_terms] int term_state;
array[n_obs] int block;
array[n_blocks + 1] int block_start;
vector[n_blocks] integrated;      // 1 where q is integrated out
vector[n_blocks] tilt;            // 1 where it is, under a uniform prior

// The priors of SSB0, the initial depletion, and the steepness or break point.
array[3] int productivity_family;
matrix[3, 4] productivity_prior;
// Those of sigma_r, sigma_c, the SDs of F, the indices' parameters, and each block's catchability.
int<lower=1> n_hyper;
array[n_hyper] int prior_family;
matrix[n_hyper, 4] prior_numbers;
array[n_obs] int at_index_sd;     // where each is in `hyper`
array[n_obs] int at_power;
int<lower=1> n_effects;
array[n_effects] int at_effect;
matrix[n_obs, n_effects] covariates;

// The general priors. A spread of 0 turns one off.
int<lower=0, upper=1> has_f_over_m;
vector[2] f_over_m_prior;         // the mean and SD of its logarithm
int<lower=1> n_caught;
array[n_caught] int caught_years;
vector[n_caught] catch_share;
real<lower=0> depletion_spread;   // of its log odds, about those of the first years' F
int<lower=1> early_years;
int<lower=2> n_depletion_table;
matrix[n_depletion_table, 3] depletion_table;  // log yearly F -> log odds of SPR / unfished SPR
real break_point_centre;          // of the log odds of break point / SSB0
real<lower=0> break_point_spread;
