"""Warnings that a prior, and not the data, sets a delay-difference answer."""

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import MAX_DELAY_F
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.scale import catchability_shift

_MATTERS = 0.1  # a change in log biomass
_SOME_DRAWS = 0.05


def doubts(posterior: Posterior, points: dict[str, Floats]) -> list[str]:
    return [*_catchability_prior(posterior), *_odd_draws(posterior, points)]


def _catchability_prior(posterior: Posterior) -> list[str]:
    shift = catchability_shift(posterior)
    if shift < _MATTERS:
        return []
    return [
        "The catchability prior helps to set the size of the stock. With `priors.catchability: "
        "loguniform` the last year's biomass would be higher. The draws suggest a factor of "
        f"{np.exp(shift):.1f}, but they cannot show a distant answer, and the true factor can "
        "be several times that. `stockstan sensitivity` refits it."
    ]


def _odd_draws(posterior: Posterior, points: dict[str, Floats]) -> list[str]:
    found = {
        "MSY is 0, because the break point lies above the unfished SSB": points["msy"] <= 0,
        f"yield still rises at F = {MAX_DELAY_F:g}, so that limit sets Fmsy": (
            points["f_msy"] > 0.999 * MAX_DELAY_F
        ),
    }
    text = "no F could deplete the stock to the initial depletion, so it starts higher"
    found[text] = posterior.parameters["initial_f"] > 0.5 * MAX_DELAY_F
    if "break_point" in posterior.parameters:
        beyond = posterior.parameters["break_point"] > posterior.history.ssb.max(axis=1)
        text = "the break point lies above every SSB seen, so `priors.break_point` sets MSY"
        found[text] = beyond
    return [
        f"In {share:.0%} of draws {text}."
        for text, draws in found.items()
        if (share := draws.mean()) > _SOME_DRAWS
    ]
