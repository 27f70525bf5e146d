// What guides the sampler of the monthly model alone.
// The trend is a cubic spline through a knot a year, plus detail between the knots.
matrix[n_knots, n_knots] knot_curvature;  // knots -> the spline's second derivative at each
array[n_steps] int knot_before;
array[n_steps] int knot_after;
matrix[n_steps, 4] spline_weight;         // of those two knots, and of their second derivatives
vector[n_knots] knot_in_total;            // 1 in a year whose catch is a total
array[n_years] int year_knot;             // the nearest to each year class's spawning
array[n_years] int year_start_knot;       // those around its first year in the stock
array[n_years] int year_end_knot;
real recruits_curvature;                  // of the log recruits that yield a catch, in log F
array[n_steps - n_knots] int inner_step;
int n_trend_runs;
int trend_width;
array[n_trend_runs] int trend_sizes;
array[n_trend_runs] int trend_repeats;
matrix[n_steps - n_knots, trend_width] trend_basis;
matrix[n_steps - n_knots, trend_width] trend_projection;
vector[n_steps - n_knots] trend_information;
int n_season_runs;
int season_width;
array[n_season_runs] int season_sizes;
array[n_season_runs] int season_repeats;
array[n_season_runs > 0] matrix[n_steps - n_fixed, season_width] season_basis;
// The projections on that basis of `suggested`, and of each month of the fixed pattern.
vector[n_steps - n_fixed] season_suggested;
array[n_season_runs > 0] matrix[n_steps - n_fixed, 12] season_by_month;
vector[n_steps - n_fixed] season_information;
vector[n_steps - n_fixed] season_confounding;  // how much the trend could explain instead
vector[n_steps] suggested;                // log F about the spline, as the catches suggest it
array[n_steps] int month;

// The yearly raw values and the trend's smoothest ones are few, and strongly correlated. A dense
// metric for them alone is applied here, since one for all the months as well would be slow.
int<lower=0> n_fast;
matrix[n_slow, n_slow] slow_scale;
array[n_steps - n_knots] int trend_position;  // among the slow and then the fast raw values
array[n_steps - n_fixed] int season_position;
