// The walk's basis, and for each coefficient what the catches say of it, and how much of that
// the recruits could explain instead.
matrix[n_years, n_years - 1] walk_basis;
vector[n_years - 1] walk_information;
vector[n_years - 1] walk_pull;
vector[n_years - 1] walk_confounding;
