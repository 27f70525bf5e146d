"""From SAM's draws to an Assessment."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.core.messages import Message, phrase, sentences, warning
from stockstan.core.quantities import in_words
from stockstan.core.seeds import Stream
from stockstan.engines.laplace import Guide
from stockstan.engines.sampling import Sampled
from stockstan.models.age_structured import reference
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.assessment import Assessment, yearly_table
from stockstan.models.results import forecast, forecast_year, kobe_probabilities, past_tables
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.residuals import one_step_residuals, process_residuals
from stockstan.models.sampled import assemble

# The share of draws whose curve may still be rising at the highest SSB without a warning.
_UNSEEN_BEND = 0.25
_BEYOND_THE_DATA = phrase(
    "MSY, Bmsy and K then lie beyond the data: prefer the %SPR reference points, or fix it."
)
_FROM_THE_PRIOR = phrase(
    "MSY, Bmsy and K then rest on that parameter's prior: prefer the %SPR reference points, or "
    "give a prior you can defend."
)


@dataclass(frozen=True)
class Solution:
    """What MCMC or maximum likelihood found."""

    posterior: Posterior
    sampled: Sampled
    typical: Mapping[Any, float]  # the parameters as the search has them, to start another from
    completed: Callable[[Assessment], Assessment] | None = None  # adds the method's own results
    guide: Guide | None = None  # of a maximum, for the next


def assessment(posterior: Posterior, sampled: Sampled) -> Assessment:
    history, design, values = posterior.history, posterior.design, posterior.summarise
    points, parameters = reference.reference_points(history), posterior.parameters
    shown = replace(history, f=history.f * (design.is_open == 1))  # without a closure's trace of F
    status, by_age = reference.status_by_year(shown, points), ("year", "age")
    yearly = shown.series() | reference.kobe_ratios(shown, status)
    found = assemble(
        posterior.stock,
        sampled,
        parameters=posterior.values,
        # The default prior of a centred factor moves with its exponent, and so is not listed.
        priors={name: p for name, p in parameters.priors.items() if name not in parameters.centred},
        years=design.years,
        yearly=yearly,
        catch=posterior.catch(),
        index=posterior.index(),
        reference_points=points,
        arrays={"numbers_at_age": (by_age, history.numbers), "f_at_age": (by_age, history.f)},
        coords={"age": design.ages},
        tables={
            **past_tables(AgePopulation.of_draws(shown).past(), values),
            "reported_catch": reported_catch_table(history, posterior.stock.tables["catch_at_age"]),
            "status": yearly_table(history.years, status, values),
            "process_residuals": process_residuals(posterior),
            **reference.curve_tables(history, values),
        },
        forecast=forecast_of(posterior),
        probabilities=kobe_probabilities(yearly),
        warnings=[*reference.reference_warnings(history, points), *_curve_warnings(posterior)],
    )
    found.tables["observations"]["one_step_residual"] = one_step_residuals(posterior.centre)
    return found


def forecast_of(posterior: Posterior) -> dict[str, Any]:
    history, rng = posterior.history, Stream.FORECAST.of(posterior.stock.config.sampler.seed)
    stocks = (AgePopulation.of_draws(history, own) for own in (None, rng))
    usual, varying = (forecast_year(own, closed=posterior.design.closed_years) for own in stocks)
    return forecast(history.years[-1] + 1, usual, varying, posterior.summarise)


def reported_catch_table(history: History, catch_at_age: pd.DataFrame) -> pd.DataFrame:
    """The data's catch at age times its weights, by year. A year with a gap has no total."""
    counted = np.isin(history.ages, catch_at_age.columns[catch_at_age.notna().any()])
    numbers = catch_at_age.reindex(index=history.years, columns=history.ages).to_numpy(float)
    weight = numbers * history.biology.by_year.catch_weight
    return pd.DataFrame({"year": history.years, "catch": weight[:, counted].sum(axis=1)})


def _curve_warnings(posterior: Posterior) -> Iterator[Message]:
    history, curve = posterior.history, posterior.history.recruiting.curve
    if curve is None or (share := np.mean(curve.scale > history.ssb.max(axis=1))) < _UNSEEN_BEND:
        return
    unseen = warning(
        "unseen_bend",
        "In {share:.0%} of draws {name} lies above every SSB the stock has had, so the data do "
        "not show where recruitment levels off.",
        share=share,
        name=in_words(SCALE_NAMES[curve.name]),
    )
    yield sentences(unseen, _BEYOND_THE_DATA if posterior.at_maximum else _FROM_THE_PRIOR)
