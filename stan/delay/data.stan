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
vector[n_steps] observed;         // 1 where the catch is above zero
vector[n_steps] fished;           // 1 where it is above zero or missing
int<lower=2> n_fished;
array[n_fished] int fished_steps;
real log_f_min;
real log_f_max;
int<lower=0> first_f_family;      // the prior of the F that starts the walk
vector[2] first_f_numbers;

// What an observation measures is a sum of terms: a weight x an element of the yearly states
// (x the survival to a month). Observation i has the terms term_start[i] to term_start[i + 1] - 1.
int<lower=1> n_obs;
int<lower=1> n_terms;
int<lower=1> n_indices;
int<lower=1> n_blocks;            // of catchability; observations are sorted by block
vector[n_obs] log_index;
array[n_obs + 1] int term_start;
vector[n_terms] term_weight;
array[n_terms] int term_state;
array[n_obs] int block;
array[n_blocks + 1] int block_start;
array[n_blocks] int block_index;
vector[n_blocks] integrated;      // 1 where q is integrated out
vector[n_blocks] tilt;            // 1 where it is, under a uniform prior

// The priors of SSB0, the initial depletion, and the steepness or break point.
array[3] int productivity_family;
matrix[3, 4] productivity_prior;
// Those of sigma_r, sigma_c, the SDs of F, each index's SD, and each block's catchability.
int<lower=1> n_hyper;
int<lower=0> n_free;
array[n_hyper] int prior_family;
array[n_hyper] int prior_bounded;
matrix[n_hyper, 4] prior_numbers;

// Guesses that guide the sampler and leave the posterior as it is.
int<lower=2> n_level_table;
matrix[n_level_table, 3] recruits_table;  // log yearly F -> log recruits that yield the mean catch
matrix[n_level_table, 3] ssb_table;       // log yearly F -> log of their SSB
vector[n_years] parents_trend;    // each year class's spawners, relative to that SSB
real log_first_catch;
real<lower=0> recruit_precision;
