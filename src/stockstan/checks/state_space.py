"""The checklist's lines on one-step-ahead and process residuals, each with its remedies."""

from collections.abc import Iterator, Sequence

from stockstan.checks.check import Check, some
from stockstan.checks.innovations import Innovations

# test: (its line, what its statistic is called, what a pass means)
_LINES = {
    "variance": ("Residual variance", "variance", "A variance near 1"),
    "years": ("Correlation between years", "r", "No autocorrelation"),
    "ages": ("Correlation between ages", "r", "No correlation between neighbouring ages"),
    "normality": ("Normality", "W", "No departure from a normal distribution"),
}
_OUTLIERS = "Check the largest residuals against their source"
_REMEDIES = {
    "mean": {
        "catch": "For the catch, check natural mortality and `sam.catch_scaling_years`.",
        "index": "For a whole index, look for a drift in catchability (`catchability_breaks`).",
        "recruitment": "For recruitment, try another `recruitment.curve`.",
        "survival": "For survival, check natural mortality and the plus group.",
        "fishing": "F has a trend, which its random walk trails: run `stockstan retro`.",
    },
    "variance": {
        "catch": "For the catch, free a fixed `sigma_c`, or part `sam.catch_sd_groups`.",
        "index": "For an index, free a fixed `sigma_index`, or give it its own `sd_group`.",
        "recruitment": "For recruitment, free a fixed `sigma_r`.",
        "survival": "For survival, estimate `sam.survival_sd`.",
        "fishing": "For F, free a fixed `sigma_f`, or part `sam.f_sd_groups`.",
    },
    "years": {
        "catch": "For the catch, look for ages that share an F and should not, or for years of "
        "misreporting (`sam.catch_scaling_years`).",
        "index": "For an index, try `catchability_breaks`, `power: estimate`, or `plus_group` if "
        "its oldest age holds older fish too.",
        "recruitment": "Recruitment comes in spells, which projections from a curve ignore: try "
        "another `recruitment.curve`, such as `random_walk`.",
        "survival": "For survival, look for a change in natural mortality.",
        "fishing": "F moves in trends, which its random walk trails: run `stockstan retro`.",
    },
    "ages": {
        "catch": "For the catch, try `sam.catch_correlation: ar1`.",
        "index": "For an index, try `correlation: ar1`: without it, a good or bad year of the "
        "survey counts once for every age.",
        "survival": "For survival, look for years of misreported catch or unusual mortality.",
        "fishing": "For F, try another `sam.f_correlation`.",
    },
    "normality": {
        "catch": f"{_OUTLIERS}, and part the ages in `sam.catch_sd_groups`.",
        "index": f"{_OUTLIERS}; try the index's `sd_groups`, or `exclude_years`.",
        "recruitment": "A few year classes are extreme, which projections will not repeat.",
        "survival": "For survival, part the ages in `sam.survival_sd_groups`.",
        "fishing": "For F, look for a sudden change in the fishery, or part `sam.f_sd_groups`.",
    },
}
_ZIGZAG = {
    "recruitment": "Recruitment swings back after each step, as a random walk would not: try "
    "another `recruitment.curve`, such as `constant`.",
    "fishing": "F swings back after each step, so it may be following errors in the catch: part "
    "`sam.catch_sd_groups`.",
}


def innovation_checks(groups: Sequence[Innovations]) -> Iterator[Check]:
    """The test of the mean is not here: it joins the line that every model has."""
    for test, (name, statistic, sound) in _LINES.items():
        tested = [one for one in groups if one.scores[test][1] >= 0]
        if failed := [one for one in tested if test in one.faults]:
            found = some(f"{one.name} ({statistic} {one.scores[test][0]:.2f})" for one in failed)
            yield Check(name, "warn", " ".join([f"Fails for {found}.", *remedies(test, failed)]))
        elif tested:
            yield Check(name, "pass", f"{sound} in {len(tested)} fleets and processes.")


def remedies(test: str, failed: Sequence[Innovations]) -> list[str]:
    return list(dict.fromkeys(_remedy(test, one) for one in failed))


def _remedy(test: str, group: Innovations) -> str:
    if test == "years" and group.scores[test][0] < 0:
        return _ZIGZAG.get(group.kind, "Where the sign alternates, check the ageing and the years.")
    return _REMEDIES[test][group.kind]
