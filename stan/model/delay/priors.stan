// Part of both programs' model blocks: the priors that they share.
target += priors_density(hyper, prior_family, prior_numbers);
target += priors_density(productivity, productivity_family, productivity_prior);
if (has_f_over_m)
  target += normal_lpdf(mean_log_f(yearly_f, caught_years, catch_share) - log(natural_mortality)
                        | f_over_m_prior[1], f_over_m_prior[2]);
if (depletion_spread > 0)
  target += log_odds_prior(productivity[2], early_log_odds(yearly_f, early_years, depletion_table),
                           depletion_spread);
if (break_point_spread > 0)
  target += log_odds_prior(productivity[3] / productivity[1], break_point_centre,
                           break_point_spread) - log(productivity[1]);
