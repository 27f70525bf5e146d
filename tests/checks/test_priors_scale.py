import re
from dataclasses import replace

import pytest
from said import fields_in
from synthetic_fit import make_fit, make_weighed_fit

import stockstan
from stockstan.advice.abc import advise, advise_together
from stockstan.api.fit import Fit
from stockstan.checks.priors import SIZE, scale_checks
from stockstan.checks.verdict import judge
from stockstan.cli.output import show_fit
from stockstan.core.language import in_language, tr
from stockstan.core.messages import warning
from stockstan.evaluation.findings import examine
from stockstan.models.assessment import point_value
from stockstan.models.priors import Prior, prior_table, uniform
from stockstan.report.fit import summary

PRIORS = {"from": "priors", "prior_share": 0.62}
DATA = {"from": "data", "prior_share": 0.1}


@pytest.fixture(scope="module")
def fit():
    return make_fit(scale=PRIORS)


def finding(fit):
    (check,) = scale_checks(fit)
    return check.finding


def lacking(fit):
    return " ".join(map(str, fields_in(finding(fit))["data"]))


@pytest.mark.parametrize(
    ("scale", "tones", "colour"),
    [(None, [], "green"), (DATA, ["pass"], "green"), (PRIORS, ["warn"], "yellow")],
)
def test_a_size_from_the_priors_is_never_green(fit, scale, tones, colour):
    fit = replace(fit, scale=scale)
    assert [check.tone for check in scale_checks(fit)] == tones
    assert (Fit(fit).verdict, Fit(fit).scale) == (colour, scale)


def test_it_says_what_the_share_means(fit):
    assert fields_in(finding(fit))["share"] == 0.62
    assert "other catch advice" in str(finding(fit))


def test_it_names_only_the_data_that_the_fit_lacks(fit):
    rows = fit.tables["observations"]
    short = replace(fit, tables={**fit.tables, "observations": rows[rows["year"] > 2010]})
    for name in ("data.mean_weight", "fishing.selectivity", "catchability", "longer", "SAM"):
        assert name in lacking(short)
    assert "longer" not in lacking(fit)
    assert "data.mean_weight" not in lacking(make_weighed_fit(scale=PRIORS))


@pytest.mark.parametrize(
    ("prior", "named"), [(uniform(0, 9), True), (Prior("lognormal", 0, 0.2), False)]
)
def test_a_catchability_is_known_if_its_prior_is_not_flat(fit, prior, named):
    tables = {**fit.tables, "priors": prior_table({"catchability[trawl]": prior})}
    assert ("catchability" in lacking(replace(fit, tables=tables))) == named


@pytest.mark.parametrize("converged", [True, False])
def test_no_other_finding_pushes_it_off_the_first_screen(fit, converged, capsys):
    warnings = tuple(warning("other", "Number {n}.", n=n) for n in range(3))
    fit = replace(fit, warnings=warnings, converged=converged)
    assert any("rests on the priors" in item for item in summary.verdict_box(examine(fit)).items)
    show_fit(fit)
    assert f"Caution: Size of the stock: {finding(fit)}" in capsys.readouterr().out


def test_the_advice_repeats_it_and_a_pool_names_the_fit(repo, monkeypatch):
    monkeypatch.setattr("stockstan.advice.index_rule.beside", lambda fit: (None, []))
    plain = stockstan.fit(repo / "configs" / "red_seabream_vpa.yaml")._assessment
    fit = replace(plain, scale=PRIORS)
    assert str(advise(fit).warnings[0]).endswith(str(finding(fit)))
    pooled = advise_together({"one": replace(plain, scale=DATA), "two": fit})
    (said,) = [text for text in pooled.warnings if "priors" in str(text)]
    assert str(said).startswith("two: The advised catches depend on the priors.")
    with in_language("ja"):
        assert re.findall("[a-z]{3,}", re.sub("`.*?`", "", said.worded())) == ["two"]


def test_the_advice_says_when_it_carries_the_last_deviation_forward(repo):
    plain = stockstan.fit(repo / "configs" / "red_seabream_vpa.yaml")._assessment
    correlated = plain.parameters | {"recruitment_correlation": point_value(0.5)}
    added = {*advise(replace(plain, parameters=correlated)).notes} - {*advise(plain).notes}
    assert ["a correlation of 0.50" in str(note) for note in added] == [True]


def test_the_passing_check_is_translated(fit):
    (check,) = [c for c in judge(replace(fit, scale=DATA)).checks if c.name == SIZE]
    with in_language("ja"):
        assert not re.search("[a-z]", tr(check.name) + check.finding.worded())
