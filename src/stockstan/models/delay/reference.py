"""MSY, the Kobe ratios and the equilibrium curves, and what sets the size of the stock."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.biology import delay
from stockstan.biology.delay import MAX_DELAY_F, f_at_spr
from stockstan.core.arrays import Bools, Floats
from stockstan.core.messages import Message, phrase, warning
from stockstan.models import results
from stockstan.models.assessment import Scale
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior
from stockstan.models.priors import LOG_T_FREEDOM, Prior

_CHUNK_CELLS = 2500  # draws x years solved together; more would not fit in the CPU's cache
_CURVE_DRAWS = 1000
_CURVE_POINTS = 61

_SET_BY_PRIORS = 0.3
_NUDGE = 1e-4  # of a density, on the log scale
_BOUND_STEP = 0.1  # of a bound, which must pass some draws to show its effect

_MATTERS = 0.1  # a change in log biomass
_SOME_DRAWS = 0.05
_CAUSES = {
    "zero_msy": phrase("MSY is 0, because the break point lies above the unfished SSB"),
    "f_msy_bound": phrase("yield still rises at F = {f:g}, so that limit sets Fmsy", f=MAX_DELAY_F),
    "initial_depletion": phrase(
        "no F could deplete the stock to the initial depletion, so it starts higher"
    ),
    "unseen_bend": phrase(
        "the break point lies above every SSB seen, so `priors.break_point` sets MSY"
    ),
    "forecast_catch": phrase("the stock cannot yield `fishing.next_year_catch`"),
}


def reference_points(posterior: Posterior) -> dict[str, Floats]:
    stocks, life = DelayPopulation.of_draws(posterior), posterior.life
    best = stocks.equilibrium(stocks.msy_f_multiplier())
    unfished = delay.unfished_ssb_per_recruit(life)
    points = {
        "msy": best.catch,
        "b_msy": best.biomass,
        "f_msy": best.fishing_mortality,
        "k": delay.unfished_biomass(life, posterior.parameters["ssb0"]),
        "ssb_msy": best.ssb,
        "spr_msy": 100 * best.spr_ratio,
    }
    for percent in posterior.design.stock.config.reference_points.spr:
        goal = np.broadcast_to(percent / 100 * unfished, len(posterior))
        f = f_at_spr(life, stocks.selectivity, goal)
        points[results.spr_name(percent)] = np.where(f < MAX_DELAY_F, f, np.inf)
    return points


def kobe_ratios(posterior: Posterior, biomass: Floats, yearly_f: Floats) -> dict[str, Floats]:
    """Each year against the MSY of its own season. Infinite where MSY is 0."""
    draws, years, steps = posterior.f.shape
    size = max(_CHUNK_CELLS // years, 1) if steps > 1 else draws
    parts = [_yearly_msy(posterior, slice(i, i + size)) for i in range(0, draws, size)]
    best_f, best_biomass = np.concatenate(parts, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        f_ratio = np.where(yearly_f > 0, yearly_f / best_f, 0.0)
        # A stock that cannot sustain itself has no Bmsy to be above.
        return {"b_ratio": np.where(best_f > 0, biomass / best_biomass, 0.0), "f_ratio": f_ratio}


def curve_tables(posterior: Posterior) -> dict[str, pd.DataFrame]:
    """The curves of the posterior medians, within the intervals of the draws' own."""
    centre = DelayPopulation.of_draws(posterior.medians)
    some = DelayPopulation.of_draws(posterior[:: max(len(posterior) // _CURVE_DRAWS, 1)])
    best_f, ssb = centre.msy_f_multiplier(), np.median(posterior.history.ssb, axis=0)
    highest = max(1.2 * ssb.max(), 1.1 * centre.equilibrium(best_f).ssb[0])
    collapse = f_at_spr(centre.life, centre.selectivity, centre.curve.collapse_spr)[0]
    heaviest = np.median(posterior.f.sum(axis=2), axis=0).max()
    top = min(max(1.1 * min(collapse, 5 * best_f[0]), 1.1 * heaviest), MAX_DELAY_F)
    f = np.union1d(np.linspace(0, top, _CURVE_POINTS), best_f)
    return results.curve_tables(some, f, np.linspace(0, highest, _CURVE_POINTS), centre=centre)


def scale_of(posterior: Posterior) -> Scale:
    # A uniform catchability has no centre to move. Its whole effect counts as one doubling.
    share = max(_prior_share(posterior), _catchability_shift(posterior) / math.log(2))
    return {"from": "priors" if share > _SET_BY_PRIORS else "data", "prior_share": min(share, 1.0)}


def fit_warnings(
    posterior: Posterior, points: dict[str, Floats], short: Bools
) -> Iterator[Message]:
    """`short` are the draws whose forecast does not take its given catch."""
    if (shift := _catchability_shift(posterior)) >= _MATTERS:
        yield warning(
            "catchability_prior",
            "The catchability prior helps to set the size of the stock. With "
            "`priors.catchability: loguniform` the last year's biomass would be higher. The draws "
            "suggest a factor of {factor:.1f}, but they cannot show a distant answer, and the true "
            "factor can be several times that. `stockstan sensitivity` refits it.",
            factor=np.exp(shift),
        )
    given = posterior.parameters
    findings = {
        "zero_msy": points["msy"] <= 0,
        "f_msy_bound": points["f_msy"] > 0.999 * MAX_DELAY_F,
        "initial_depletion": given["initial_f"] > 0.5 * MAX_DELAY_F,
        "unseen_bend": given.get("break_point", 0) > posterior.history.ssb.max(axis=1),
        "forecast_catch": short,
    }
    for topic, draws in findings.items():
        if (share := draws.mean()) > (0.01 if draws is short else _SOME_DRAWS):
            cause = _CAUSES[topic]
            yield warning(topic, "In {share:.0%} of draws {cause}.", share=share, cause=cause)


def _yearly_msy(posterior: Posterior, draws: slice) -> Floats:
    life, curve = posterior.life[draws, None], posterior.curve[draws, None]
    season = posterior.season[draws, None]
    if posterior.design.calendar.monthly:
        f = posterior.f[draws]
        total = f.sum(axis=2, keepdims=True)
        # A year without fishing has no season of its own.
        season = np.where(total > 0, f / np.where(total > 0, total, 1), season)
    best_f = delay.f_msy(life, curve, season)
    return np.stack([best_f, delay.steady_state(life, curve, season, best_f).biomass])


def _catchability_shift(posterior: Posterior) -> float:
    """The rise in the last log biomass, to first order, if no catchability's prior were uniform.

    A log-uniform prior in place of a uniform one divides each draw's weight by the mean q. It
    favours no size of stock, while Q uniform ones weigh a draw by about biomass^-Q.
    """
    log_biomass = np.log(posterior.history.biomass[:, -1])
    log_weight = np.zeros_like(log_biomass)
    for block, (mean, variance) in posterior.block_evidence().items():
        if posterior.design.priors.catchability[block].family == "uniform":
            log_weight -= mean + variance / 2
    return _covariance(log_weight, log_biomass)


def _prior_share(posterior: Posterior) -> float:
    """The change in the mean log of the last biomass, for each unit that the priors on size move.

    The priors of F move down, and that of SSB0 up, on the log scale. The draws are reweighted.
    """
    design, log_biomass = posterior.design, np.log(posterior.history.biomass[:, -1])
    f_prior, ssb0_prior = design.priors.fishing_mortality, design.priors.productivity["ssb0"]
    if f_prior.is_fixed or ssb0_prior.is_fixed:
        return 1.0
    f, ssb0 = posterior.f[:, design.catches.fished], posterior.parameters["ssb0"][:, None]
    first_f = f[:, : 2 if design.calendar.monthly else 1]
    share = -_through_density(log_biomass, first_f, f_prior)
    share -= _through_bounds(log_biomass, f, f_prior)
    if level := design.priors.f_over_m:
        share -= _covariance(log_biomass, np.log(posterior.f_over_m)) / _log_variance(level)
    share += _through_density(log_biomass, ssb0, ssb0_prior)
    return share + _through_bounds(log_biomass, ssb0, ssb0_prior)


def _log_variance(prior: Prior) -> float:
    """The variance stands in for the slope of a heavy-tailed prior, which is flat in its tail.

    Moving such a prior hardly moves a posterior that lies there, although only the tail then
    limits the stock. Its own derivative would say that the data set the size.
    """
    return prior.b**2 * (LOG_T_FREEDOM / (LOG_T_FREEDOM - 2) if prior.family == "log_t" else 1)


def _through_density(log_biomass: Floats, x: Floats, prior: Prior) -> float:
    """`x` is (draw, value). For a lognormal prior this is cov(log B, log x) / its variance."""
    below, above = (prior.log_density(x * np.exp(step)) for step in (-_NUDGE, _NUDGE))
    return _covariance(log_biomass, (below - above).sum(axis=1) / (2 * _NUDGE))


def _through_bounds(log_biomass: Floats, x: Floats, prior: Prior) -> float:
    """Moving a bound inwards drops draws. Moving it outwards has the opposite effect."""
    step, change = math.exp(_BOUND_STEP), 0.0
    above, below = x.min(axis=1) > prior.lower * step, x.max(axis=1) < prior.upper / step
    for sign, kept in ((1, above), (-1, below)):
        if kept.mean() < 0.05:  # the bound holds nearly every draw, so they move with it
            return float(np.sign(_covariance(log_biomass, np.log(x).mean(axis=1))))
        change += sign * (log_biomass[kept].mean() - log_biomass.mean())
    return float(change / _BOUND_STEP)


def _covariance(x: Floats, y: Floats) -> float:
    return float(np.cov(x, y)[0, 1])
