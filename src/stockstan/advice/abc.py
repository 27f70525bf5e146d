"""The catch advice of a fit or a pool: the ABC, its risks, and the beta that meets a goal."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from stockstan.advice import ices_rule, index_rule, notes
from stockstan.advice.ices_points import IcesLevels
from stockstan.advice.pool import Pool
from stockstan.advice.projection import Outcomes, Projector, Scenario
from stockstan.advice.simulations import has_rule, is_ices
from stockstan.advice.tables import (
    SampleRuns,
    catch_options,
    catch_per_ssb,
    chance,
    projection_table,
    spread,
)
from stockstan.checks.verdict import Colour, judge
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, led_by, warning
from stockstan.errors import StockstanError
from stockstan.inputs.config.advice_keys import MAX_BETA, BetaGoal
from stockstan.models.assessment import INTERVAL, Assessment, Value, point_value, value_of

_STEPS = 100  # beta is found to two decimals

NOT_CONVERGED = warning("red_fit", "The fit has not converged, so this advice must not be used.")
RED = warning("red_fit", "The fit has a red verdict, so this advice must not be used.")

_COMPARED = ("tac", "advice")
_WORST_FIRST: tuple[Colour, ...] = ("red", "yellow", "green")


class GoalBeta(TypedDict):
    beta: float | None  # None if even beta 0 misses the goal; the rest is then that of beta 0
    probability: float
    catch: float  # the mean in the year of the ABC


class IcesBasis(TypedDict):
    basis: ices_rule.Basis  # the branch of the rule that sets F
    f: float
    curves: dict[str, float]  # each one's share of the simulation's runs; empty without one
    long_run: dict[str, list[float]]  # the median `landings` at each `f` that was simulated


@dataclass(frozen=True)
class CatchAdvice:
    """The content of advice.json and projection.csv. A saved copy is read back into this."""

    year: int
    # The mean catch under FRA's rule, or the median under ICES's, with its 90% interval.
    abc: Value  # all None without a rule
    abc_median: float | None
    beta: float | None  # None under ICES's rule
    converged: bool
    verdict: Colour  # the fit's; in a pool, the worst
    reference_points: Mapping[str, Value]  # the median over draws, and the 95% interval
    msy_method: str | None
    risks: Mapping[str, float]  # of taking the ABC from every draw; empty for a point estimate
    runs: int
    draws: int
    hatchery_recruits: float
    settings: Mapping[str, Any]
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...]
    projection: pd.DataFrame
    beta_goal: GoalBeta | None = None
    fits: Sequence[Mapping[str, Any]] = ()  # of a pool: each one's weight and own advice
    not_pooled: Mapping[str, str] = field(default_factory=dict)  # each quantity, and why
    index_rule: Mapping[str, Any] | None = None  # its answer and factors; see index_rule.py
    # For figures; see `SampleRuns` and `catch_per_ssb` in tables.py.
    sample_runs: Mapping[str, Mapping[str, Sequence[Sequence[float]]]] = field(default_factory=dict)
    catch_per_ssb: Sequence[float | None] = ()
    ices: IcesBasis | None = None  # None unless the rule is ICES's

    @property
    def has_rule(self) -> bool:
        return self.abc["estimate"] is not None

    @property
    def scenario(self) -> Scenario:
        """The one whose catch is advised."""
        return Scenario(option=ices_rule.RULE) if self.ices else Scenario(self.beta)

    @property
    def last(self) -> dict[str, float]:
        """The `advice` and the `tac` of the year before, where the config gives them."""
        given = {name: self.settings["projection"].get(f"last_{name}") for name in _COMPARED}
        return {name: catch for name, catch in given.items() if catch is not None}

    def changes(self, catch: Any) -> dict[str, Any]:
        """In percent, from each of `last`. There is no percentage of a catch of 0."""
        return {name: 100 * (catch / (last or np.nan) - 1) for name, last in self.last.items()}

    def catch_options(self) -> pd.DataFrame:
        """The content of catch_options.csv."""
        table = catch_options(self.projection, self.year, self.not_pooled)
        changes = self.changes(table["catch"])
        return table.assign(**{f"{name}_change_percent": x for name, x in changes.items()})


def abc_of(fit: Assessment) -> tuple[int, Value]:
    """The year and the ABC alone, which is much quicker than the whole advice."""
    projector = Pool({"": fit}).lead
    return projector.first_year, _abc([projector], None)[0]


def advised_catch(projector: Projector) -> float | None:
    """The ABC of one projector; None without a rule."""
    return _abc([projector], None)[0]["estimate"]


def advise(fit: Assessment) -> CatchAdvice:
    return advise_together({"": fit})


def advise_together(
    fits: Mapping[str, Assessment], weights: Sequence[float] | None = None
) -> CatchAdvice:
    fit, *others = fits.values()
    if fit.stock.config.spec.is_rule and not others:
        return CatchAdvice(**index_rule.as_advice(fit))
    beside, said = (None, []) if others else index_rule.beside(fit)
    pool = Pool(fits, weights)
    projectors, lead = list(pool.projectors.values()), pool.lead
    config, beta = lead.stock.config, lead.ruled.beta
    abc, median = _abc(projectors, pool.run_weights)
    draws = [min(p.simulations.draws, p.simulations.runs) for p in projectors]
    goal = _largest_beta(pool, lead.settings.beta_goal) if lead.settings.beta_goal else None
    # Under the rule each run knows its own stock. Managers do not, and set one catch for all.
    uncertain = median is not None and sum(p.simulations.draws for p in projectors) > 1
    taken = [Scenario(beta, abc["estimate"])] if uncertain and beta is not None else []
    samples = SampleRuns(pool)
    projection = projection_table(pool, _scenarios(pool, goal, taken), samples)
    points = pool.joined([own.points for own in pool.outcomes])
    settings = config.model_dump(mode="json", include={"projection", "reference_points"})
    verdicts = [judge(fit).colour for fit in fits.values()]
    converged = all(fit.converged for fit in fits.values())
    warnings = [
        *([RED if converged else NOT_CONVERGED] if "red" in verdicts else []),
        *_of_each(pool, notes.scale_warnings),
        *notes.other_stock_warnings(fits),
        *_of_each(pool, lambda projector: projector.levels.warnings),
        *notes.skew_warnings(abc["estimate"] or 0, median or 0),
        *notes.idle_point_warnings(lead),
        *notes.catch_warnings(lead, projection),
        *notes.option_warnings(lead, projection),
    ]
    has_line = median is not None and beta is not None
    members = map(_member, fits, pool.outcomes, pool.shares, verdicts)
    return CatchAdvice(
        year=lead.first_year,
        abc=abc,
        abc_median=median,
        beta=beta,
        converged=converged,
        verdict=min(verdicts, key=_WORST_FIRST.index),
        reference_points={name: _value(x, pool.weights(draws)) for name, x in points.items()},
        msy_method=lead.levels.method if "msy" in points else None,
        risks=_risks(pool, taken[0]) if taken else {},
        runs=sum(p.simulations.runs for p in projectors),
        draws=sum(draws),
        hatchery_recruits=float(pool.shares @ [p.hatchery for p in projectors]),
        settings=settings | {"seed": config.sampler.seed},
        warnings=tuple(warnings),
        notes=(
            *_of_each(pool, notes.notes_on),
            *notes.option_notes(lead, projection),
            *notes.not_pooled_notes(pool.unlike),
            *said,
        ),
        index_rule=beside,
        projection=projection,
        beta_goal=goal,
        fits=list(members) if len(fits) > 1 else (),
        not_pooled={name: str(why) for name, why in pool.unlike.items()},
        sample_runs=samples.kept,
        catch_per_ssb=catch_per_ssb(lead) if has_line and len(fits) == 1 else (),
        ices=_ices_basis(lead),
    )


def _ices_basis(projector: Projector) -> IcesBasis | None:
    if not isinstance(projector.levels, IcesLevels):
        return None
    found, decision = projector.levels.found, projector.decision
    return IcesBasis(basis=decision.basis, f=decision.f, curves=found.curves, long_run=found.yields)


def _largest_beta(pool: Pool, goal: BetaGoal) -> GoalBeta:
    """The largest under which SSB is above the goal's level, with its chance in its year."""
    event = f"p_above_{goal.above}"

    def probability(step: int) -> float:
        runs = pool.in_year(Scenario(step / _STEPS), goal.year)
        if event not in runs:
            message = f"without an MSY there is no {goal.above}; choose a level that the rule gives"
            raise pool.lead.stock.config_error("projection.beta_goal.above", message)
        return chance(runs[event], pool.run_weights)

    # Every beta meets the same random numbers, so the chance falls as beta rises.
    steps = range(MAX_BETA * _STEPS + 1)
    meeting = bisect_left(steps, True, key=lambda n: probability(n) < goal.percent / 100 - 1e-12)
    best = max(meeting - 1, 0)
    catch = pool.in_year(Scenario(best / _STEPS), pool.lead.first_year)["catch"]
    return GoalBeta(
        beta=best / _STEPS if meeting else None,
        probability=probability(best),
        catch=spread(catch.astype(float), pool.run_weights)[0],
    )


def _abc(projectors: Sequence[Projector], weights: Floats | None) -> tuple[Value, float | None]:
    if not all(has_rule(p.stock) for p in projectors):
        return point_value(np.nan), None
    years = [p.year_of(p.ruled, p.first_year) for p in projectors]
    catch = np.concatenate([year.harvest.catch for year in years])
    if not np.isfinite(catch).all():
        raise StockstanError("The projected catch is not a number: see the warnings of the fit.")
    mean, lower, upper, median = spread(catch, weights)
    advised = median if is_ices(projectors[0].stock) else mean
    return Value(estimate=advised, lower=lower, upper=upper), median


def _scenarios(pool: Pool, goal: GoalBeta | None, taken: list[Scenario]) -> list[Scenario]:
    settings = pool.lead.settings
    if settings.rule.is_ices:
        _check_names(pool.lead, ices_rule.OPTIONS)
        return [Scenario(option=name) for name in pool.lead.options]
    betas = {*settings.betas, settings.rule.beta, *([goal["beta"] or 0.0] if goal else [])}
    ruled = all(has_rule(fit.stock) for fit in pool.fits.values())
    catches = [Scenario(catch=catch) for catch in sorted(set(settings.catches))]
    scenarios = [*map(Scenario, sorted(betas, reverse=True) * ruled), Scenario(), *catches]
    if pool.has_hatchery:
        scenarios += [replace(scenario, hatchery=False) for scenario in scenarios]
    _check_names(pool.lead, [scenario.name for scenario in (*scenarios, *taken)])
    return [*scenarios, *taken, *(Scenario(option=name) for name in settings.options)]


def _check_names(projector: Projector, taken: Iterable[str]) -> None:
    for name in taken:
        if name in projector.settings.options:
            key, message = f"projection.options.{name}", "another scenario has this name"
            raise projector.stock.config_error(key, f"{message}; choose another")


def _value(draws: Floats, weights: Floats | None = None) -> Value:
    if np.ptp(draws) <= 1e-9 * draws.max():
        return point_value(draws[0])
    if weights is None:
        return value_of(draws)
    _, median, lower, upper = spread(draws, weights, (0.5, *INTERVAL))
    return Value(estimate=median, lower=lower, upper=upper)


def _risks(pool: Pool, taken: Scenario) -> dict[str, float]:
    year = pool.lead.first_year
    each = [own.risks(own.projector.year_of(taken, year)) for own in pool.outcomes]
    return {name: chance(runs, pool.run_weights) for name, runs in pool.joined(each).items()}


def _member(name: str, own: Outcomes, share: float, verdict: Colour) -> dict[str, Any]:
    return {
        "name": name,
        "model": own.projector.stock.config.model,
        "weight": float(share),
        "verdict": verdict,
        "abc": _abc([own.projector], None)[0],
        "reference_points": {key: _value(draws) for key, draws in own.points.items()},
    }


def _of_each(pool: Pool, said: Callable[[Projector], Iterable[Message]]) -> list[Message]:
    """A message about only some of a pool's fits is led by their names."""
    names: dict[Message, list[str]] = {}
    for name, projector in pool.projectors.items():
        for message in said(projector):
            names.setdefault(message, []).append(name)
    return [m if len(some) >= len(pool.fits) else led_by(some, m) for m, some in names.items()]
