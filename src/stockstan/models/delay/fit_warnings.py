"""Warnings that a prior, and not the data, sets a delay-difference answer."""

from collections.abc import Iterator

import numpy as np

from stockstan.arrays import Bools, Floats
from stockstan.biology.delay import MAX_DELAY_F
from stockstan.messages import Message, phrase, warning
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.scale import catchability_shift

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


def fit_warnings(
    posterior: Posterior, points: dict[str, Floats], short: Bools
) -> Iterator[Message]:
    """`short` are the draws whose forecast does not take its given catch."""
    if (shift := catchability_shift(posterior)) >= _MATTERS:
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
            yield warning(
                topic, "In {share:.0%} of draws {cause}.", share=share, cause=_CAUSES[topic]
            )
