"""Each finding is said once, with its remedy, and in words."""

import re
from dataclasses import replace

import pytest
import toy
from saved_fits import saved
from synthetic_fit import make_fit

from stockstan.checks.verdict import judge
from stockstan.checks.wording import readable_warnings
from stockstan.engines.convergence import sampler_warnings


@pytest.mark.parametrize(("model", "others"), [("yddm", 1), ("mddm", 0), ("sam", 0)])
def test_saved_results_say_each_warning_once_and_without_keys(model, others):
    verdict = judge(saved(model))
    said = " ".join([*(check.finding for check in verdict.checks), *verdict.other_warnings])
    assert len(verdict.other_warnings) == others
    assert [said.count(warning) for warning in verdict.warnings] == [1] * len(saved(model).warnings)
    assert not re.search(r"[_\[]|sampler\.\w", re.sub(r"`.*?`", "", said))


@pytest.mark.parametrize(
    ("trouble", "colour", "remedy"),
    [
        ({"divergences": 3}, "yellow", "Set `sampler.target_accept` to 0.95"),
        ({"divergences": 40}, "red", "Set `sampler.target_accept` to 0.95"),
        ({"min_ebfmi": 0.1}, "yellow", "give it a narrower prior"),
    ],
)
def test_a_check_takes_over_the_remedy_of_its_warning(trouble, colour, remedy):
    fit = make_fit()
    run = {**fit.diagnostics, **trouble}
    warnings = tuple(sampler_warnings(run, replace(toy.SETTINGS, target_accept=0.8)))
    verdict = judge(replace(fit, diagnostics=run, warnings=warnings))
    assert (verdict.colour, verdict.other_warnings) == (colour, ())
    assert remedy in verdict.reasons[0]


def test_a_warning_whose_check_passes_is_kept():
    warning = "The quick run stopped at its cap of 900 draws a chain."
    verdict = judge(replace(make_fit(), warnings=(warning,)))
    assert (verdict.colour, verdict.other_warnings) == ("yellow", (warning,))


@pytest.mark.parametrize(
    ("sentence", "keys", "words"),
    [
        (
            "The search ended on a bound for {}. The data favour a value beyond it.",
            "catchability[survey, age 2] (0.1), slope (3) and 2 more",
            "the catchability (survey, age 2) at 0.1, the slope of the stock-recruit curve at 3 "
            "and 2 more",
        ),
        (
            "The quick run stopped at its cap: R-hat is 1.020 for {0}, and ESS 9 for {0}. Run on.",
            "parameter[sigma_index[a]]",
            "the SD of the log index (a)",
        ),
        ("In 30% of draws {} lies above every SSB.", "`break_point`", "the break point"),
    ],
)
def test_older_warnings_are_reworded_and_todays_are_not(sentence, keys, words):
    fit = replace(make_fit(), warnings=(sentence.format(keys), sentence.format(words)))
    assert readable_warnings(fit) == (sentence.format(words),) * 2
