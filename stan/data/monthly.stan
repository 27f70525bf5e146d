// The data that only the monthly model has.
int<lower=1, upper=12> lead_in;          // months from the last recruitment before the data
array[n_years] int spawning_step;
int<lower=0, upper=n_steps> n_fixed;     // the first months, whose seasonal pattern is fixed
real slope_kept;                         // the share of the trend's slope, from month to month
vector[n_steps - 2] step_scale;          // of each of its steps, over sigma_trend
vector[12] never_fished;                 // 1 for a month that is closed in every year
int at_sigma_trend;
int at_sigma_season;

// The years whose catch is known only as a total.
int<lower=0> n_totals;
array[n_totals] int total_years;
vector[n_totals] log_total_catch;
int<lower=0, upper=12> n_shared;         // the months with a share, if shares set the season
array[n_shared] int shared_months;
vector[12] monthly_shares;
