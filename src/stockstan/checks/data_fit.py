"""Does the model follow each series? A fit has many, so the tests allow for their number."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stockstan.checks.check import Check, caution_unless, some
from stockstan.checks.innovations import Innovations, has_innovations
from stockstan.checks.predictive import misfits, predictive_checks, replicates_of
from stockstan.checks.residuals import (
    LEVEL,
    Series,
    decimal_years,
    observed_name,
    observed_series,
    residual_summary,
)
from stockstan.checks.state_space import innovation_checks, remedies
from stockstan.formats import percent
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.assessment import Assessment

# F is free to follow the catch, so what is left over is small and has a pattern of no consequence.
CLOSE_CATCH = 0.1  # RMSE
_RUNS = {
    "index": "Index residuals",
    MEAN_WEIGHT: "Mean weight residuals",
    "catch": "Catch residuals",
}
_TESTS = ("runs", "mean")
_PREDICTIVE = ("trend", "spread", "outlier")


@dataclass(frozen=True)
class Tested:
    series: Series
    name: str  # as a reader sees it
    scores: dict[str, float]
    faults: list[str]  # the tests that it fails, allowing for the number of series
    hints: list[str]  # those that it would fail on its own, and that say little


def tested_series(fit: Assessment) -> list[Tested]:
    every, tested = list(observed_series(fit)), []
    for series in every:
        scores = _scores(fit, series)
        faults = _failed(scores, len(every))
        if series.kind == "catch" and scores["rmse"] < CLOSE_CATCH:
            faults = [fault for fault in faults if fault in ("trend", "outlier")]
        hints = [test for test in _failed(scores, 1) if test not in faults]
        tested.append(Tested(series, observed_name(fit.stock, series), scores, faults, hints))
    return tested


def data_checks(tested: Sequence[Tested], groups: Sequence[Innovations] = ()) -> Iterator[Check]:
    yield from innovation_checks(groups)
    for kind, title in _RUNS.items():
        if not groups and (of_kind := [one for one in tested if one.series.kind == kind]):
            yield _runs(title, of_kind)
    if averaged := [one for one in tested if one.scores["mean_p"] >= 0]:
        yield _means(averaged, groups)
    if simulated := [one for one in tested if "coverage" in one.scores]:
        yield _predictive(simulated)


def _scores(fit: Assessment, series: Series) -> dict[str, float]:
    scores = residual_summary(series)
    if has_innovations(fit):  # whose autocorrelation is the same test, and a stronger one
        scores["runs_p"] = math.nan
    if (replicates := replicates_of(fit, series)) is not None:
        observed = series.rows["observed"].to_numpy(dtype=float)
        scores |= predictive_checks(decimal_years(series.rows), observed, replicates)
    return scores


def _failed(scores: dict[str, float], among: int) -> list[str]:
    return [test for test in _TESTS if scores[f"{test}_p"] < LEVEL / among] + misfits(scores, among)


def _runs(title: str, of_kind: Sequence[Tested]) -> Check:
    tested = [one for one in of_kind if one.scores["runs_p"] >= 0]
    if not tested:
        return Check(title, "note", "Too few points for a runs test.")
    if failed := [one.name for one in tested if "runs" in one.faults]:
        text = f"The runs test fails for {len(failed)} of {len(tested)} series: {some(failed)}."
        return Check(title, "warn", text)
    if weak := [one.name for one in tested if "runs" in one.hints]:
        return Check(title, "note", f"Runs that are slight, or may be chance: {some(weak)}.")
    return Check(title, "pass", f"The runs test finds no pattern in {len(tested)} series.")


def _means(tested: Sequence[Tested], groups: Sequence[Innovations]) -> Check:
    """Each age on its own, and then each whole fleet and process."""
    name, failed = "Mean residuals", [one for one in tested if "mean" in one.faults]
    whole = [one for one in groups if "mean" in one.faults]
    if failed or whole:
        off = [*map(_level, failed), *(f"{g.name} ({g.scores['mean'][0]:+.2f} SD)" for g in whole)]
        advice = [*dict.fromkeys(map(_level_remedy, failed)), *remedies("mean", whole)]
        return Check(name, "warn", " ".join([f"Off their fit on average: {some(off)}.", *advice]))
    if weak := [_level(one) for one in tested if "mean" in one.hints]:
        return Check(name, "note", f"Offsets that are slight, or may be chance: {some(weak)}.")
    return Check(name, "pass", f"None of {len(tested)} series lies above or below its fit.")


def _level(one: Tested) -> str:
    mean = one.scores["mean"]
    return f"{one.name} ({'above' if mean > 0 else 'below'}, by {abs(mean):.2f} in logs)"


def _level_remedy(one: Tested) -> str:
    if one.series.kind == "catch":
        return "For a catch, look for a bound on F, or for ages that share an F and should not."
    if one.series.kind == MEAN_WEIGHT:
        return "For the mean weight, check `biology.growth` and `fishing.selectivity`."
    if one.series.age is None:
        return "For an index, check its units against any prior or fixed value of its catchability."
    return (
        "Ages that share a catchability may differ in it: part them in the index's "
        "`catchability_groups`. Check too whether the survey's oldest age is a plus group "
        "(`plus_group`)."
    )


def _predictive(tested: Sequence[Tested]) -> Check:
    name, points = "Predictive checks", sum(one.scores["n"] for one in tested)
    inside = sum(one.scores["coverage"] * one.scores["n"] for one in tested) / points
    text = f"{percent(inside)} of observations lie in their 95% predictive interval."
    failed = _with_misfits([(one.name, one.faults) for one in tested])
    if failed:
        text += f" The model does not reproduce: {failed}."
    elif weak := _with_misfits([(one.name, one.hints) for one in tested]):
        return Check(name, "note", f"{text} Misfits that are slight, or may be chance: {weak}.")
    return caution_unless(name, not failed, text)


def _with_misfits(named: Sequence[tuple[str, list[str]]]) -> str:
    return some(
        f"{name} ({', '.join(found)})"
        for name, tests in named
        if (found := [test for test in tests if test in _PREDICTIVE])
    )
