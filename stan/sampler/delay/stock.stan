// Part of both programs' transformed parameters. It sets `productivity` from its surprises, given
// `yearly_f` and the logs of the typical and the first year's F, `log_level` and `log_first_f`.
real log_typical_recruits = looked_up(log_level, recruits_table);
real log_typical_ssb = looked_up(log_level, ssb_table);
{
  vector[3] own = segment(slow, n_free + 1, 3);
  vector[2] typical = [log_typical_ssb, log_typical_recruits + log(unfished_ssb_per_recruit)]';
  real level_sd = sqrt(square(sigma_r) / n_years + square(0.03));
  vector[3] scale_and_shape = curve_map(own, typical, level_sd, hockey_stick,
                                        break_point_spread > 0, productivity_family,
                                        productivity_prior);
  vector[2] depletion;
  if (depletion_spread > 0) {
    depletion = share_of(early_log_odds(yearly_f, early_years, depletion_table) + own[2]);
  } else {
    real log_first_ssb = log_typical_ssb + log_first_catch + log_level - log_first_f;
    depletion = near_guess(own[2], log_first_ssb - log(scale_and_shape[1]), 0.2,
                           productivity_family[2], productivity_prior[2]);
  }
  productivity = [scale_and_shape[1], depletion[1], scale_and_shape[2]]';
  log_jacobian += scale_and_shape[3] + depletion[2];
}
