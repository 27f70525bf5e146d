"""Warnings that a prior, and not the data, sets a delay-difference answer."""

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import MAX_F
from stockstan.models.delay.catches import unseen_months
from stockstan.models.delay.posterior import Posterior
from stockstan.models.prior_bounds import PILED, share_against

_MATTERS = 0.1  # a change in log biomass
_SOME_DRAWS = 0.05


def doubts(posterior: Posterior, points: dict[str, Floats]) -> list[str]:
    return [
        *unseen_months(posterior.design.catches, posterior.design.calendar),
        *_split_catches(posterior),
        *_f_bounds(posterior),
        *_catchability_prior(posterior),
        *_odd_draws(posterior, points),
    ]


def _split_catches(posterior: Posterior) -> list[str]:
    split = posterior.design.catches.split
    if not split.any():
        return []
    return [
        f"The catch of {split.sum()} of {len(split)} years was split into months, which the model "
        "fits as if they were observed. Such months are too smooth: biomass can be far out and "
        "its intervals too narrow, most of all in those years. Compare a fit of `model: yddm`."
    ]


def _f_bounds(posterior: Posterior) -> list[str]:
    design = posterior.design
    prior, step = design.priors.fishing_mortality, "month" if design.calendar.monthly else "year"
    if prior.is_fixed:
        return [f"`priors.fishing_mortality` fixes F at {prior.a:g} a {step}, and so the biomass."]
    f = posterior.f[:, design.catches.fished]
    sides = (
        ("lower", prior.lower, f.min(axis=1), "larger"),
        ("upper", prior.upper, f.max(axis=1), "smaller"),
    )
    return [
        f"F leans on its {side} bound, {bound:g} a {step}. The data do not rule out a {size} "
        "stock, so this bound limits the biomass. Justify it, or change "
        "`priors.fishing_mortality` and compare."
        for side, bound, extreme, size in sides
        if share_against(np.log(extreme), np.log(bound)) > PILED
    ]


def _catchability_prior(posterior: Posterior) -> list[str]:
    """The other flat prior reweights each draw by the product of the mean q's, or its inverse.

    The covariance of that log weight with log biomass is the change to first order.
    """
    priors, log_weight = posterior.design.priors.catchability, np.zeros(len(posterior))
    for block, (mean, variance) in posterior.block_evidence().items():
        log_weight += (-1 if priors[block].family == "uniform" else 1) * (mean + variance / 2)
    shift = np.cov(log_weight, np.log(posterior.history.biomass[:, -1]))[0, 1]
    if abs(shift) < _MATTERS:
        return []
    other, size = ("loguniform", "higher") if shift > 0 else ("uniform", "lower")
    return [
        f"The catchability prior helps to set the size of the stock. With `priors.catchability: "
        f"{other}` the last year's biomass would be {size}. The draws suggest a factor of "
        f"{np.exp(abs(shift)):.1f}, but they cannot show a distant answer, and the true factor can "
        "be several times that. `stockstan sensitivity` refits it."
    ]


def _odd_draws(posterior: Posterior, points: dict[str, Floats]) -> list[str]:
    found = {
        "MSY is 0, because the break point lies above the unfished SSB": points["msy"] <= 0,
        f"yield still rises at F = {MAX_F:g}, so that limit sets Fmsy": (
            points["f_msy"] > 0.999 * MAX_F
        ),
    }
    text = "no F could deplete the stock to `initial_depletion`, so it starts higher"
    found[text] = posterior.parameters["initial_f"] > 0.5 * MAX_F
    if "break_point" in posterior.parameters:
        beyond = posterior.parameters["break_point"] > posterior.history.ssb.max(axis=1)
        text = "the break point lies above every SSB seen, so `priors.break_point` sets MSY"
        found[text] = beyond
    return [
        f"In {share:.0%} of draws {text}."
        for text, draws in found.items()
        if (share := draws.mean()) > _SOME_DRAWS
    ]
