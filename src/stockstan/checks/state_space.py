"""The checklist's lines on one-step-ahead and process residuals, each with its remedies."""

from collections.abc import Iterator, Sequence

from stockstan.checks.check import Check
from stockstan.checks.innovations import Innovations
from stockstan.language import marked
from stockstan.messages import Message, listed, phrase, sentences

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


def innovation_checks(groups: Sequence[Innovations]) -> Iterator[Check]:
    """The test of the mean is not here: it joins the line that every model has."""
    for test, (name, statistic, sound) in _LINES.items():
        tested = [one for one in groups if one.scores[test][1] >= 0]
        if failed := [one for one in tested if test in one.faults]:
            found = [phrase(statistic, name=one.name, value=one.scores[test][0]) for one in failed]
            text = phrase("Fails for {groups}.", groups=listed(found, semicolons=True))
            yield Check(name, "warn", sentences(text, *remedies(test, failed)))
        elif tested:
            yield Check(name, "pass", phrase(sound, count=len(tested)))


def remedies(test: str, failed: Sequence[Innovations]) -> list[Message]:
    return [phrase(text) for text in dict.fromkeys(_remedy(test, one) for one in failed)]


def _remedy(test: str, group: Innovations) -> str:
    if test == "years" and group.scores[test][0] < 0:
        otherwise = marked("Where the sign alternates, check the ageing and the years.")
        return _ALTERNATING.get(group.kind, otherwise)
    return _REMEDIES[test][group.kind]
