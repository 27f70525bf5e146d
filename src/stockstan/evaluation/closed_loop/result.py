"""A closed loop's tables and summary, and what the reader must be told of it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.language import marked
from stockstan.core.messages import Message, led_by, listed, note, notes_and_warnings, warning
from stockstan.evaluation.closed_loop.loop import Outcome, Step
from stockstan.evaluation.closed_loop.plan import Plan, Planned
from stockstan.evaluation.closed_loop.procedures import Status
from stockstan.evaluation.closed_loop.statistics import Paths, ratio_of
from stockstan.evaluation.closed_loop.truth import Truths
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.inputs.config.mse_keys import BASE, Shortcut
from stockstan.models.assessment import VALUE_COLUMNS

KIND = "mse"
SHOWN = 3  # single replicates, which are drawn
_KEYS = ["truth", "procedure"]
_OFTEN_SHORT = 0.01  # of the years

Cells = Mapping[tuple[str, str], Paths]  # by trial and procedure


def summarise(plan: Plan, truths: Truths, outcomes: Sequence[Outcome]) -> EvaluationResult:
    settings, years = plan.settings, np.array(truths.years)
    steps = np.array([outcome.steps for outcome in outcomes])
    limit, target = np.array([(outcome.limit, outcome.target) for outcome in outcomes]).T
    first = (settings.risk_from or years[0]) - years[0]
    cells = {
        (trial, name): Paths(Step(*np.moveaxis(steps[:, t, p], -1, 0)), limit, target, first)
        for t, trial in enumerate(settings.trials)
        for p, name in enumerate(settings.procedures)
    }
    summary = {
        "replicates": len(outcomes),
        "first_year": years[0],
        "last_year": years[-1],
        "seed": truths.seed,
        "settings": settings.model_dump(mode="json", exclude={"procedures"}),
        "truth_weights": dict(zip(truths.pool.fits, truths.pool.shares, strict=True)),
        "ssb_limit": np.median(limit),
        "ssb_target": np.median(target),
        "ssb_is_pooled": "ssb" not in truths.pool.unlike,
        "procedures": {one.name: _described(one) for one in plan.procedures},
        "results": [_result(key, cells, plan) for key in cells],
    }
    fits = [Refit.of(name, fit) for name, fit in truths.pool.fits.items()]
    said = [
        *_on_the_truths(fits, truths),
        *_on_failures(plan, cells, outcomes),
        *_on_the_limits(plan, cells),
        *plan.messages,
        *_on_the_refits(plan),
    ]
    notes, warnings = notes_and_warnings(said)
    drawn = {name: replace(fit, draws=None) for name, fit in truths.pool.fits.items()}
    records = [fit.record() for fit in fits]
    return EvaluationResult(KIND, summary, _tables(cells, years), records, warnings, notes, drawn)


def _tables(cells: Cells, years: np.ndarray) -> dict[str, pd.DataFrame]:
    scores, yearly, replicates, single = [], [], [], []
    for key, paths in cells.items():
        labels, count = dict(zip(_KEYS, key, strict=True)), len(paths.limit)
        scores += [(*key, name, *score) for name, score in paths.scores().items()]
        yearly += [(*key, years[at], name, *values) for at, name, values in paths.by_year()]
        own = {"replicate": np.arange(count) + 1, "ssb_limit": paths.limit, **paths.by_replicate()}
        replicates.append(pd.DataFrame({**labels, **own}))
        for number in range(min(SHOWN, count)):
            path = {x: paths[x][number] for x in ("ssb", "catch", "fishing_mortality", "advice")}
            single.append(pd.DataFrame({**labels, "replicate": number + 1, "year": years, **path}))
    return {
        "mse": pd.DataFrame(scores, columns=[*_KEYS, "statistic", *VALUE_COLUMNS]),
        "mse_timeseries": pd.DataFrame(
            yearly, columns=[*_KEYS, "year", "quantity", *VALUE_COLUMNS, "median"]
        ),
        "mse_replicates": pd.concat(replicates, ignore_index=True),
        "mse_paths": pd.concat(single, ignore_index=True),
    }


def _described(one: Planned) -> dict[str, Any]:
    given = one.keys.assessment
    kind = (
        one.stock.config.model
        if one.stock
        else "shortcut"
        if isinstance(given, Shortcut)
        else given
    )
    error = given.model_dump() if isinstance(given, Shortcut) else {}
    return {"assessment": kind, "interval": one.interval, "interim": one.keys.interim, **error}


def _result(key: tuple[str, str], cells: Cells, plan: Plan) -> dict[str, Any]:
    """What is known of one procedure under one trial, beside its scores."""
    paths, limit = cells[key], plan.settings.risk_limit
    catches = [own["catch"].mean(axis=1) for other, own in cells.items() if other[0] == key[0]]
    risk, lower, upper = paths.scores()["risk"]
    share = ratio_of(paths["catch"].mean(axis=1), max(catches, key=np.mean))
    status = paths["status"]
    return {
        **dict(zip(_KEYS, key, strict=True)),
        "meets_limit": bool(risk <= limit),
        "within_error": bool(lower <= limit < upper),  # more replicates could change the answer
        "worst_year": plan.years[paths.worst] if risk else None,
        "share_of_highest_catch": dict(zip(VALUE_COLUMNS, share, strict=True)),
        "assessments": int((status != Status.NOT_DUE).sum()),
        "failed": int((status == Status.FAILED).sum()),
        "red": int((status == Status.RED).sum()),
        "years_at_max_f": int(paths["short"].sum()),
    }


def _on_the_truths(fits: Sequence[Refit], truths: Truths) -> Iterator[Message]:
    if red := [fit.label for fit in fits if fit.verdict == "red"]:
        template = marked("The truth is a fit with a red verdict, and cannot be trusted: {names}.")
        yield warning("red_base", template, names=red)
    for name, projector in truths.pool.projectors.items():
        for said in projector.levels.warnings:
            yield led_by(name, said) if len(fits) > 1 else said
    if all(projector.simulations.draws == 1 for projector in truths.projectors):
        yield note(
            "one_draw",
            "The truth is a point estimate, so every replicate starts from the same stock. "
            "`vpa.bootstrap` adds its uncertainty.",
        )


def _on_failures(plan: Plan, cells: Cells, outcomes: Sequence[Outcome]) -> Iterator[Message]:
    for place, one in enumerate(plan.procedures):
        status = np.array([own["status"] for (_, name), own in cells.items() if name == one.name])
        causes = Counter(filter(None, (outcome.causes[place] for outcome in outcomes)))
        if causes:
            yield warning(
                "failed_fits",
                "{name}: of {count:,} assessments, {failed:,} failed and {red:,} had a red "
                "verdict. Each of those repeated the last advice. The most common causes: {causes}",
                name=one.name,
                count=(status != Status.NOT_DUE).sum(),
                failed=(status == Status.FAILED).sum(),
                red=(status == Status.RED).sum(),
                causes=listed([cause for cause, _ in causes.most_common(2)], semicolons=True),
            )


def _on_the_limits(plan: Plan, cells: Cells) -> Iterator[Message]:
    settings = plan.settings
    if names := list(
        {name: 0 for (_, name), x in cells.items() if x["short"].mean() > _OFTEN_SHORT}
    ):
        yield warning(
            "short_catch",
            "Under {names}, the stock could not give the advised catch in over 1% of the years of "
            "some truth. F then stopped at `mse.max_f`, {f:g}.",
            names=listed(names),
            f=settings.max_f,
        )
    start = min(own.below[:, 0].mean() for (trial, _), own in cells.items() if trial == BASE)
    if start > settings.risk_limit and settings.risk_from in (None, plan.years[0]):
        yield warning(
            "starts_at_risk",
            "Already in {year} the risk is {risk:percent} or more under every procedure. To judge "
            "them by the years that they can change, set `mse.risk_from`.",
            year=plan.years[0],
            risk=start,
        )


def _on_the_refits(plan: Plan) -> Iterator[Message]:
    stocks = {one.name: one.stock.config for one in plan.procedures if one.stock and one.refits}
    if names := [name for name, config in stocks.items() if config.vpa.projects_replicates]:
        template = marked("The refits of {names} have no bootstrap: they advise from the estimate.")
        yield note("no_bootstrap", template, names=listed(names))
    if names := [one.name for one in plan.procedures if one.samples]:
        template = marked("The refits of {names} are short runs of MCMC, whatever `sampler` says.")
        yield note("short_refits", template, names=listed(names))
