"""The checklist's lines on the fit to the data and on the residuals, each with its remedies."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from stockstan.checks import residuals
from stockstan.checks.check import Check
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, phrase, sentences
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.assessment import Assessment

# test: (its line, a group that fails with its statistic, what a pass means)
_LINES = {
    "variance": (
        marked("Residual variance"),
        marked("{name} (variance {value:.2f})"),
        marked("A variance near 1 in {count} fleets and processes."),
    ),
    "years": (
        marked("Correlation between years"),
        marked("{name} (r {value:.2f})"),
        marked("No autocorrelation in {count} fleets and processes."),
    ),
    "ages": (
        marked("Correlation between ages"),
        marked("{name} (r {value:.2f})"),
        marked("No correlation between neighbouring ages in {count} fleets and processes."),
    ),
    "normality": (
        marked("Normality"),
        marked("{name} (W {value:.2f})"),
        marked("No departure from a normal distribution in {count} fleets and processes."),
    ),
}
_REMEDIES = {
    "mean": {
        "catch": marked("For the catch, check natural mortality and `sam.catch_scaling_years`."),
        "index": marked(
            "For a whole index, look for a drift in catchability (`catchability_breaks`)."
        ),
        "recruitment": marked("For recruitment, try another `recruitment.curve`."),
        "survival": marked("For survival, check natural mortality and the plus group."),
        "fishing": marked("F has a trend, which its random walk trails: run `stockstan retro`."),
    },
    "variance": {
        "catch": marked("For the catch, free a fixed `sigma_c`, or part `sam.catch_sd_groups`."),
        "index": marked("For an index, free a fixed `sigma_index`, or give it its own `sd_group`."),
        "recruitment": marked("For recruitment, free a fixed `sigma_r`."),
        "survival": marked("For survival, estimate `sam.survival_sd`."),
        "fishing": marked("For F, free a fixed `sigma_f`, or part `sam.f_sd_groups`."),
    },
    "years": {
        "catch": marked(
            "For the catch, look for ages that share an F and should not, or for years of "
            "misreporting (`sam.catch_scaling_years`)."
        ),
        "index": marked(
            "For an index, try `catchability_breaks`, `power: estimate`, or `plus_group` if "
            "its oldest age holds older fish too."
        ),
        "recruitment": marked(
            "Recruitment comes in spells, which projections from a curve ignore: try "
            "another `recruitment.curve`, such as `random_walk`."
        ),
        "survival": marked("For survival, look for a change in natural mortality."),
        "fishing": marked(
            "F moves in trends, which its random walk trails: run `stockstan retro`."
        ),
    },
    "ages": {
        "catch": marked("For the catch, try `sam.catch_correlation: ar1`."),
        "index": marked(
            "For an index, try `correlation: ar1`: without it, a good or bad year of the "
            "survey counts once for every age."
        ),
        "survival": marked(
            "For survival, look for years of misreported catch or unusual mortality."
        ),
        "fishing": marked("For F, try another `sam.f_correlation`."),
    },
    "normality": {
        "catch": marked(
            "Check the largest residuals against their source, and part the ages in "
            "`sam.catch_sd_groups`."
        ),
        "index": marked(
            "Check the largest residuals against their source; try the index's `sd_groups`, "
            "or `exclude_years`."
        ),
        "recruitment": marked("A few year classes are extreme, which projections will not repeat."),
        "survival": marked("For survival, part the ages in `sam.survival_sd_groups`."),
        "fishing": marked(
            "For F, look for a sudden change in the fishery, or part `sam.f_sd_groups`."
        ),
    },
}
_ALTERNATING = {
    "recruitment": marked(
        "Recruitment swings back after each step, as a random walk would not: try "
        "another `recruitment.curve`, such as `constant`."
    ),
    "fishing": marked(
        "F swings back after each step, so it may be following errors in the catch: part "
        "`sam.catch_sd_groups`."
    ),
}


def innovation_checks(groups: Sequence[residuals.Innovations]) -> Iterator[Check]:
    """The test of the mean is not here: it joins the line that every model has."""
    for test, (name, statistic, sound) in _LINES.items():
        tested = [one for one in groups if one.scores[test][1] >= 0]
        if failed := [one for one in tested if test in one.faults]:
            found = [phrase(statistic, name=one.name, value=one.scores[test][0]) for one in failed]
            text = phrase("Fails for {groups}.", groups=listed(found, semicolons=True))
            yield Check(name, "warn", sentences(text, *remedies(test, failed)))
        elif tested:
            yield Check(name, "pass", phrase(sound, count=len(tested)))


def remedies(test: str, failed: Sequence[residuals.Innovations]) -> list[Message]:
    return [phrase(text) for text in dict.fromkeys(_remedy(test, one) for one in failed)]


def _remedy(test: str, group: residuals.Innovations) -> str:
    if test == "years" and group.scores[test][0] < 0:
        otherwise = marked("Where the sign alternates, check the ageing and the years.")
        return _ALTERNATING.get(group.kind, otherwise)
    return _REMEDIES[test][group.kind]


# F is free to follow the catch, so what is left over is small and has a pattern of no consequence.
CLOSE_CATCH = 0.1  # RMSE
_RUNS = {
    "index": marked("Index residuals"),
    MEAN_WEIGHT: marked("Mean weight residuals"),
    "catch": marked("Catch residuals"),
}
_TESTS = ("runs", "mean")
_PREDICTIVE = (marked("trend"), marked("spread"), marked("outlier"))


@dataclass(frozen=True)
class Tested:
    series: residuals.Series
    name: Message
    scores: dict[str, float]
    faults: list[str]  # the tests that it fails, allowing for the number of series
    hints: list[str]  # those that it would fail on its own, and that say little


def tested_series(fit: Assessment) -> list[Tested]:
    every, tested = list(residuals.observed_series(fit)), []
    for series in every:
        scores = _scores(fit, series)
        faults = _failed(scores, len(every))
        if series.kind == "catch" and scores["rmse"] < CLOSE_CATCH:
            faults = [fault for fault in faults if fault in ("trend", "outlier")]
        hints = [test for test in _failed(scores, 1) if test not in faults]
        tested.append(
            Tested(series, residuals.observed_name(fit.stock, series), scores, faults, hints)
        )
    return tested


def data_checks(
    tested: Sequence[Tested], groups: Sequence[residuals.Innovations] = ()
) -> Iterator[Check]:
    yield from innovation_checks(groups)
    for kind, title in _RUNS.items():
        if not groups and (of_kind := [one for one in tested if one.series.kind == kind]):
            yield _runs(title, of_kind)
    if averaged := [one for one in tested if one.scores["mean_p"] >= 0]:
        yield _means(averaged, groups)
    if simulated := [one for one in tested if "coverage" in one.scores]:
        yield _predictive(simulated)


def _scores(fit: Assessment, series: residuals.Series) -> dict[str, float]:
    scores = residuals.residual_summary(series)
    if residuals.has_innovations(fit):  # whose autocorrelation is the same test, and a stronger one
        scores["runs_p"] = math.nan
    if (replicates := residuals.replicates_of(fit, series)) is not None:
        observed = series.rows["observed"].to_numpy(dtype=float)
        scores |= residuals.predictive_checks(
            residuals.decimal_years(series.rows), observed, replicates
        )
    return scores


def _failed(scores: dict[str, float], among: int) -> list[str]:
    return [
        test for test in _TESTS if scores[f"{test}_p"] < residuals.LEVEL / among
    ] + residuals.misfits(scores, among)


def _runs(title: str, of_kind: Sequence[Tested]) -> Check:
    tested = [one for one in of_kind if one.scores["runs_p"] >= 0]
    if not tested:
        return Check(title, "note", phrase("Too few points for a runs test."))
    if failed := [one.name for one in tested if "runs" in one.faults]:
        text = phrase(
            "The runs test fails for {failed} of {count} series: {series}.",
            failed=len(failed),
            count=len(tested),
            series=listed(failed, semicolons=True),
        )
        return Check(title, "warn", text)
    if weak := [one.name for one in tested if "runs" in one.hints]:
        return Check(
            title,
            "note",
            _naming(marked("Runs that are slight, or may be chance: {series}."), weak),
        )
    text = phrase("The runs test finds no pattern in {count} series.", count=len(tested))
    return Check(title, "pass", text)


def _means(tested: Sequence[Tested], groups: Sequence[residuals.Innovations]) -> Check:
    """Each age on its own, and then each whole fleet and process."""
    name, failed = marked("Mean residuals"), [one for one in tested if "mean" in one.faults]
    whole = [one for one in groups if "mean" in one.faults]
    if failed or whole:
        off = [phrase("{name} ({sd:+.2f} SD)", name=g.name, sd=g.scores["mean"][0]) for g in whole]
        text = _naming(marked("Off their fit on average: {series}."), [*map(_level, failed), *off])
        advice = map(phrase, dict.fromkeys(map(_level_remedy, failed)))
        return Check(name, "warn", sentences(text, *advice, *remedies("mean", whole)))
    if weak := [_level(one) for one in tested if "mean" in one.hints]:
        text = _naming(marked("Offsets that are slight, or may be chance: {series}."), weak)
        return Check(name, "note", text)
    text = phrase("None of {count} series lies above or below its fit.", count=len(tested))
    return Check(name, "pass", text)


def _level(one: Tested) -> Message:
    if (mean := one.scores["mean"]) > 0:
        return phrase("{name} (above, by {above:.2f} in logs)", name=one.name, above=mean)
    return phrase("{name} (below, by {below:.2f} in logs)", name=one.name, below=-mean)


def _level_remedy(one: Tested) -> str:
    if one.series.kind == "catch":
        return marked(
            "For a catch, look for a bound on F, or for ages that share an F and should not."
        )
    if one.series.kind == MEAN_WEIGHT:
        return marked("For the mean weight, check `biology.growth` and `fishing.selectivity`.")
    if one.series.age is None:
        return marked(
            "For an index, check its units against any prior or fixed value of its catchability."
        )
    return marked(
        "Ages that share a catchability may differ in it: part them in the index's "
        "`catchability_groups`. Check too whether the survey's oldest age is a plus group "
        "(`plus_group`)."
    )


def _predictive(tested: Sequence[Tested]) -> Check:
    name, points = marked("Predictive checks"), sum(one.scores["n"] for one in tested)
    text = phrase(
        "{share:percent} of observations lie in their 95% predictive interval.",
        share=sum(one.scores["coverage"] * one.scores["n"] for one in tested) / points,
    )
    if failed := _with_misfits((one.name, one.faults) for one in tested):
        misfit = _naming(marked("The model does not reproduce: {series}."), failed)
        return Check(name, "warn", sentences(text, misfit))
    if weak := _with_misfits((one.name, one.hints) for one in tested):
        misfit = _naming(marked("Misfits that are slight, or may be chance: {series}."), weak)
        return Check(name, "note", sentences(text, misfit))
    return Check(name, "pass", text)


def _with_misfits(named: Iterable[tuple[Message, list[str]]]) -> list[Message]:
    return [
        phrase("{name} ({tests})", name=name, tests=found)
        for name, tests in named
        if (found := [phrase(test) for test in tests if test in _PREDICTIVE])
    ]


def _naming(template: str, series: list[Message]) -> Message:
    return phrase(template, series=listed(series, semicolons=True))
