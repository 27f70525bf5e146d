// The data that only the monthly model has.
int<lower=1, upper=12> lead_in;          // months from the last recruitment before the data
array[n_years] int spawning_step;
int<lower=0, upper=n_steps> n_fixed;     // the first months, whose season is fixed
real slope_kept;                         // the share of the trend's slope, from month to month
vector[n_steps - 2] step_scale;          // of each of its steps, over sigma_trend
vector[12] never_fished;                 // 1 for a month that is closed in every year
int at_sigma_trend, at_sigma_season;

// The years whose catch is known only as a total.
int<lower=0> n_totals;
array[n_totals] int total_years;
vector[n_totals] log_total_catch;
int<lower=0, upper=12> n_shared;         // the months with a share, if shares set the season
array[n_shared] int shared_months;
vector[12] monthly_shares;

// The rest guides the sampler, and leaves the posterior as it is.
// The trend is a cubic spline through a knot a year, plus detail between the knots.
matrix[n_knots, n_knots] knot_curvature;  // knots -> the spline's second derivative at each
array[n_steps] int knot_before, knot_after;
matrix[n_steps, 4] spline_weight;         // of those two knots, and of their second derivatives
vector[n_knots] knot_in_total;            // 1 in a year whose catch is a total
array[n_years] int year_knot;             // the nearest to each year class's spawning
array[n_years] int year_start_knot, year_end_knot;  // those around its first year in the stock
real recruits_curvature;                  // of the log recruits that yield a catch, in log F
array[n_steps - n_knots] int inner_step;
int n_trend_runs, trend_width;
array[n_trend_runs] int trend_sizes, trend_repeats;
matrix[n_steps - n_knots, trend_width] trend_basis, trend_projection;
vector[n_steps - n_knots] trend_information;
int n_season_runs, season_width;
array[n_season_runs] int season_sizes, season_repeats;
array[n_season_runs > 0] matrix[n_steps - n_fixed, season_width] season_basis;
// The projections on that basis of `suggested`, and of each month of the fixed season.
vector[n_steps - n_fixed] season_suggested;
array[n_season_runs > 0] matrix[n_steps - n_fixed, 12] season_by_month;
vector[n_steps - n_fixed] season_information;
vector[n_steps - n_fixed] season_confounding;  // how much the trend could explain instead
vector[n_steps] suggested;                // log F about the spline, as the catches suggest it
array[n_steps] int month;

// The yearly raw values and the trend's smoothest ones are few, and strongly correlated. A dense
// metric is applied to them alone, since one for all the months as well would be slow.
int<lower=0> n_fast;
array[n_steps - n_knots] int trend_position;  // among the slow and then the fast raw values
array[n_steps - n_fixed] int season_position;
