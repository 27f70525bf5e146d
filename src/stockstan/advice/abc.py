"""From a fit to catch advice."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.futures import Futures, has_curve
from stockstan.advice.levels import Levels
from stockstan.advice.projection import Projector, Scenario
from stockstan.advice.tables import projection_table, spread
from stockstan.arrays import Floats
from stockstan.checks.verdict import Colour, judge
from stockstan.errors import StockstanError
from stockstan.models.assessment import Assessment, Value, point_value, value_of

NOT_CONVERGED = "The fit has not converged, so this advice must not be used."
RED = "The fit has a red verdict, so this advice must not be used."


@dataclass(frozen=True)
class CatchAdvice:
    """The content of advice.json and projection.csv. A saved copy is read back into this."""

    year: int
    abc: Value  # the mean catch under the rule, and its 90% interval
    abc_median: float
    beta: float
    converged: bool
    verdict: Colour  # the fit's
    reference_points: Mapping[str, Value]  # the median over draws, and the 95% interval
    msy_method: str | None
    risks: Mapping[str, float]  # of taking the ABC from every draw; empty for a point estimate
    runs: int
    draws: int
    hatchery_recruits: float
    settings: Mapping[str, Any]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    projection: pd.DataFrame


def abc_of(fit: Assessment) -> tuple[int, Value]:
    """The year and the ABC alone, which is much quicker than the whole advice."""
    projector = _projector(fit)
    return projector.first_year, _abc(projector)[0]


def advise(fit: Assessment) -> CatchAdvice:
    projector, config = _projector(fit), fit.stock.config
    futures, levels, beta = projector.futures, projector.levels, config.projection.rule.beta
    abc, median = _abc(projector)
    ssb_levels = levels.ssb_levels()
    points = ssb_levels | levels.others()
    # Under the rule each run knows its own stock. Managers do not, and set one catch for all.
    taken = [Scenario(beta, abc["estimate"])] if futures.draws > 1 else []
    projection = projection_table(projector, [*_scenarios(projector), *taken], ssb_levels)
    settings = config.model_dump(mode="json", include={"projection", "reference_points"})
    verdict = judge(fit).colour
    unusable = [RED if fit.converged else NOT_CONVERGED] if verdict == "red" else []
    return CatchAdvice(
        year=projector.first_year,
        abc=abc,
        abc_median=median,
        beta=beta,
        converged=fit.converged,
        verdict=verdict,
        reference_points={name: _value(draws) for name, draws in points.items()},
        msy_method=levels.method,
        risks=_risks(projector, taken[0]) if taken else {},
        runs=futures.runs,
        draws=min(futures.draws, futures.runs),
        hatchery_recruits=projector.hatchery,
        settings=settings | {"seed": config.sampler.seed},
        warnings=(*unusable, *levels.warnings, *_warnings(abc, median, projection)),
        notes=tuple(_notes(projector)),
        projection=projection,
    )


def _projector(fit: Assessment) -> Projector:
    futures = Futures(fit)
    return Projector(futures, Levels(futures))


def _abc(projector: Projector) -> tuple[Value, float]:
    catch = projector.first_year_of(Scenario(projector.settings.rule.beta)).harvest.catch
    if not np.isfinite(catch).all():
        raise StockstanError("The projected catch is not a number: see the warnings of the fit.")
    mean, lower, upper, median = spread(catch)
    return Value(estimate=mean, lower=lower, upper=upper), median


def _scenarios(projector: Projector) -> list[Scenario]:
    settings = projector.settings
    betas = sorted({*settings.betas, settings.rule.beta}, reverse=True)
    catches = [Scenario(catch=catch) for catch in sorted(set(settings.catches))]
    scenarios = [*map(Scenario, betas), Scenario(), *catches]
    without = [replace(scenario, hatchery=False) for scenario in scenarios]
    return scenarios + without if projector.hatchery > 0 else scenarios


def _value(draws: Floats) -> Value:
    return point_value(draws[0]) if np.ptp(draws) <= 1e-9 * draws.max() else value_of(draws)


def _risks(projector: Projector, taken: Scenario) -> dict[str, float]:
    effort, levels = projector.first_year_of(taken).effort, projector.levels
    assert effort is not None
    limits = {"f_above_target": levels.target_effort}
    limits |= {"f_above_msy": levels.msy_effort()} if levels.has_msy else {}
    by_run = projector.futures.by_run
    return {name: float((effort > by_run(limit)).mean()) for name, limit in limits.items()}


def _warnings(abc: Value, median: float, projection: pd.DataFrame) -> list[str]:
    warnings = []
    if (mean := abc["estimate"] or 0) > 1.2 * median:
        warnings.append(
            "The ABC is a mean, raised by a minority of runs with a large stock: the median "
            f"run's catch is only {median / mean:.0%} of it."
        )
    short = projection.query("quantity == 'p_catch_taken' and estimate < 0.95")
    warnings += [
        f"Under {row.scenario}, the stock cannot give that catch in {1 - row.estimate:.0%} of the "
        f"runs in {row.year}."
        for row in short.drop_duplicates("scenario").itertuples()
    ]
    return warnings


def _notes(projector: Projector) -> list[str]:
    futures, settings, notes = projector.futures, projector.settings, []
    config = futures.fit.stock.config
    if waiting := [str(year) for year in projector.years if year < projector.first_year]:
        notes.append(
            f"{', '.join(waiting)}: fished at current F, the mean of the last "
            f"{settings.current_f_years} years with a catch."
        )
    if futures.draws == 1:
        notes.append(
            "Every run starts from the point estimate: the intervals and probabilities hold the "
            "variation of future recruitment, and no uncertainty of the assessment."
        )
    if not has_curve(futures.fit.stock):
        notes.append(
            "Without a stock-recruit curve, future recruitment does not fall with SSB: the later "
            "years understate the risk of heavy fishing."
        )
    if projector.hatchery > 0:
        notes.append(
            f"Hatchery fish add {projector.hatchery:,.5g} ({config.units.numbers}) a year. "
            "The reference points leave them out, as do the scenarios without them from "
            f"{projector.first_year}."
        )
        if "hatchery" not in futures.fit.tables:
            notes.append("The fitted recruitment already holds any past hatchery fish.")
    return notes
