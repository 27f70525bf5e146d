"""Each finding is said once, with its remedy."""

import json
from dataclasses import replace

import pytest
import toy
from said import about
from saved_fits import FOLDER, saved
from synthetic_fit import make_fit

from stockstan.checks.estimation import CONVERGENCE
from stockstan.checks.verdict import judge
from stockstan.core.messages import warning
from stockstan.engines.diagnostics import sampler_warnings


@pytest.mark.parametrize(("model", "others"), [("yddm", 1), ("mddm", 0), ("sam", 0)])
def test_saved_results_say_each_warning_once_and_whole(model, others):
    verdict = judge(saved(model))
    said = " ".join(map(str, [*(c.finding for c in verdict.checks), *verdict.other_warnings]))
    stored = json.loads((FOLDER / model / "summary.json").read_text(encoding="utf-8"))["warnings"]
    assert (verdict.colour, len(verdict.other_warnings)) == ("red", others)
    assert [said.count(text) for text in stored] == [1] * len(verdict.warnings)


def test_the_worst_quantity_of_saved_results_is_named_in_words():
    (found,) = [
        c for c in judge(replace(saved("sam"), warnings=())).checks if c.name == CONVERGENCE
    ]
    assert found.finding["quantity"].fields.keys() == {"age", "year"}


@pytest.mark.parametrize(
    ("trouble", "colour", "topic"),
    [
        ({"divergences": 3}, "yellow", "divergences"),
        ({"divergences": 40}, "red", "divergences"),
        ({"min_ebfmi": 0.1}, "yellow", "energy"),
    ],
)
def test_a_check_takes_over_the_remedy_of_its_warning(trouble, colour, topic):
    fit = make_fit()
    run = {**fit.diagnostics, **trouble}
    warnings = tuple(sampler_warnings(run, replace(toy.SETTINGS, target_accept=0.8)))
    verdict = judge(replace(fit, diagnostics=run, warnings=warnings))
    assert (verdict.colour, verdict.other_warnings) == (colour, ())
    assert str(about(warnings, topic)) in str(verdict.reasons[0])


def test_a_warning_whose_check_passes_is_kept():
    capped = warning("sample_size", "The quick run stopped at its cap.")
    verdict = judge(replace(make_fit(), warnings=(capped,)))
    assert (verdict.colour, verdict.other_warnings) == ("yellow", (capped,))


@pytest.mark.parametrize(("topic", "others"), [("sample_size", 0), ("other", 1)])
def test_a_check_knows_its_warning_by_topic_and_not_by_wording(topic, others):
    fit, own = make_fit(), warning(topic, "The effective sample size is only 9.")
    run = {**fit.diagnostics, "min_ess_bulk": 9}
    assert len(judge(replace(fit, diagnostics=run, warnings=(own,))).other_warnings) == others
