from dataclasses import replace

import numpy as np
import pytest
from said import fields_in
from synthetic_fit import make_fit

from stockstan.checks.verdict import judge
from stockstan.core.messages import verbatim
from stockstan.core.quantities import in_words
from stockstan.evaluation.findings import examine
from stockstan.models.priors import Prior, uniform
from stockstan.report.fit.summary import Caveat, checklist, checks_section, verdict_box


@pytest.fixture(scope="module")
def sound():
    return examine(make_fit())


def changed(findings, **changes):
    fit = replace(findings.fit, **changes)
    return replace(findings, fit=fit, verdict=judge(fit))


def faults(findings):
    return {c.name: str(c.finding) for c in checklist(findings) if c.tone in ("warn", "fail")}


def headline(findings):
    return verdict_box(findings)


def test_a_sound_fit_passes(sound):
    assert faults(sound) == {}
    assert headline(sound).tone == "pass"


def test_uniform_priors_do_not_pass_a_test_that_cannot_see_them(sound):
    assert {c.name: c.tone for c in checklist(sound)}["Prior sensitivity"] == "note"


@pytest.mark.parametrize(
    ("key", "value", "name"),
    [
        ("min_ess_bulk", 150.0, "Sample size"),
        ("divergences", 3, "Divergences"),
        ("min_ebfmi", 0.2, "Energy"),
    ],
)
def test_each_sampler_fault_is_a_caution(sound, key, value, name):
    findings = changed(sound, diagnostics={**sound.fit.diagnostics, key: value})
    assert list(faults(findings)) == [name]
    assert headline(findings).tone == "warn"


def test_a_fit_that_did_not_converge_fails(sound):
    diagnostics = {**sound.fit.diagnostics, "max_rhat": None}
    assert headline(changed(sound, converged=False, diagnostics=diagnostics)).tone == "fail"


def test_every_warning_is_shown_and_spoils_the_verdict(sound):
    findings = changed(sound, warnings=(verbatim("One."), verbatim("Two.")))
    assert (verdict_box(findings).tone, verdict_box(findings).items) == ("warn", ["One.", "Two."])


def test_each_check_is_shown_once_and_passes_are_folded(sound):
    texts = tuple(f"Warning {n}." for n in range(5))
    findings = changed(sound, warnings=tuple(map(verbatim, texts)))
    assert verdict_box(findings).items == [*texts[:3], "And 2 more, under Checks."]
    shown, passed = checks_section(findings).blocks
    assert list(shown.frame["Finding"][:2]) == list(texts[3:])
    assert (shown.folded, passed.folded, set(passed.frame["Result"])) == (False, True, {"Pass"})
    names = [*shown.frame["Check"][2:], *passed.frame["Check"]]
    assert sorted(names) == sorted(check.name for check in checklist(findings))


def test_only_failures_are_the_reasons_for_red(sound):
    diagnostics = {**sound.fit.diagnostics, "divergences": 40}
    findings = changed(sound, diagnostics=diagnostics, warnings=(verbatim("A warning."),))
    text = verdict_box(findings)
    assert (text.tone, text.text[:32]) == ("fail", "Red. The answer is not credible.")
    assert [item.partition(":")[0] for item in text.items] == [
        "Divergences",
        "And 1 more, under Checks.",
    ]
    assert checks_section(findings).blocks[0].frame["Finding"][0] == "A warning."


def test_an_informative_prior_is_a_note_and_the_page_stays_green():
    draws = np.random.default_rng(1).lognormal(9, 0.3, 400)
    prior = {"ssb0": Prior("lognormal", 9, 0.3)}
    fit = make_fit(parameters={"ssb0": draws}, priors=prior, reference_points={"msy": draws})
    findings = examine(fit)
    (check,) = [check for check in checklist(findings) if check.name == "Prior sensitivity"]
    assert isinstance(check, Caveat)
    assert in_words("msy") in fields_in(check.finding)["names"]["items"]
    assert (check.tone, headline(findings).tone) == ("note", "pass")


def test_an_msy_beyond_the_data_is_noted(sound):
    lower = sound.fit.timeseries.assign(estimate=0.32)
    assert "MSY" not in [check.name for check in checklist(sound)]
    assert checklist(changed(sound, timeseries=lower))[-1].finding["highest"] == 0.32


def test_a_run_of_residuals_names_its_index():
    fit = make_fit(["trawl", "eggs"])
    table = fit.tables["observations"].copy()
    table.loc[table["series"] == "eggs", "residual"] = np.linspace(-1, 1, 30)
    found = faults(examine(replace(fit, tables={**fit.tables, "observations": table})))
    assert found == {"Index residuals": "The runs test fails for 1 of 2 series: eggs."}


def test_a_chosen_bound_is_a_caution_and_a_natural_limit_is_not():
    near_one = 1 - np.random.default_rng(1).exponential(0.03, 400)
    priors = {"steepness": uniform(0.201, 1), "sigma_r": uniform(0.01, 1)}
    found = faults(examine(make_fit(parameters=dict.fromkeys(priors, near_one), priors=priors)))
    assert found["Prior bounds"].startswith("The posterior of the SD of log recruitment piles up")
    assert found["Prior bounds"].endswith("no fault: the steepness at 1.00.")
