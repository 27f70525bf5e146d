// From log_f: F and Z at age, and the log share of a year's first numbers that is caught (Baranov).
matrix[Y, A] log_f_at_age = log_f[:, group_of_age];
f = fished .* exp(log_f_at_age);
if (m_is_estimated) z = f + theta[at_m_scale] * natural_mortality;
else z = f + natural_mortality;
log_share_caught = log_f_at_age + log((1 - exp(-z)) ./ z);
