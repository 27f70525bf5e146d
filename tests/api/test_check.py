"""`stockstan.check`, its command, and the same table in the report."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import stockstan
from stockstan import storage
from stockstan.cli.app import build_app
from stockstan.models.priors import Prior, prior_table, quantiles
from stockstan.report.fit.tables import assumptions

SHARES = np.array([0.025, 0.5, 0.975])


def understood(repo, name, **overrides):
    table = stockstan.check(repo / "configs" / f"{name}.yaml", overrides=overrides).assumptions
    return table.set_index("item")


def warned(configs):
    assert configs
    return {path: found for path in configs if (found := stockstan.check(path).warnings)}


def test_no_shipped_config_has_a_warning(repo):
    assert warned(sorted((repo / "configs").glob("*.yaml"))) == {}


def test_no_external_config_has_a_false_alarm(external, external_configs):
    found = warned(external_configs)
    (warning,) = found.pop(external / "western_baltic_herring" / "sam.yaml")
    assert "model.cfg" in warning  # it is left unread
    # frasyr's files write zeros for a last catch that is not known yet.
    assert {path.parent.name for path in found} == {"chub_mackerel", "chub_mackerel_vpa"}
    assert all(len(said) == 1 and "taken as closed" in said[0] for said in found.values())


def test_the_table_holds_plain_strings(repo):
    table = stockstan.check(repo / "configs" / "red_seabream_yddm.yaml").assumptions
    assert {type(cell) for cell in [*table["item"], *table["understood"]]} == {str}


def test_tables_and_biology_are_shown_with_their_units(repo):
    text = understood(repo, "red_seabream_vpa")["understood"]
    assert "1986-2024, ages 1-7; 113 to 5,265 thousand fish" in text["catch_at_age"]
    assert "18 values, 2007-2024; 4.85 to 7.70; measures biomass of all ages" in text["setnet"]
    assert "2.23, 3.53 kg at ages 1 to 7" in text["growth"]
    assert text["maturity"].startswith("0, 0, 0.5, 1,")
    scaled = understood(repo, "red_seabream_yddm", **{"biology.natural_mortality_scale": 2})
    assert scaled["understood"]["natural mortality"].startswith("0.34 a year")


@pytest.mark.parametrize(
    ("model", "index", "words"),
    [
        ("yddm", {"months": [6, 7]}, "at the start of the year"),
        ("sam", {"months": [6, 7]}, "in the middle of months 6 to 7"),
        ("sam", {"measures": "catch", "time_of_year": 0.2}, "through the year"),
        ("yddm", {"measures": "ssb"}, "spawning biomass of all ages, at the start"),
        ("vpa", {"measures": "ssb"}, "spawning biomass of all ages, at spawning"),
        ("vpa", {"ages": [1, 7], "time_of_year": 0.5}, "of age 1 and 7, 0.5 of the way"),
        ("vpa", {"exclude_years": "2023+"}, "16 values, 2007-2022 without 2023+"),
    ],
)
def test_an_index_is_described_as_its_model_reads_it(repo, model, index, words):
    table = understood(repo, f"red_seabream_{model}", **{"indices.setnet": index})
    assert words in table["understood"]["setnet"]


def test_priors_have_their_median_and_range_or_their_tie(repo):
    table = understood(repo, "red_seabream_yddm", **{"recruitment.curve": "hockey_stick"})
    found = table.loc["sigma_r", ["lower", "median", "upper"]].tolist()
    assert found == pytest.approx(stats.lognorm(0.45, scale=0.55).ppf(SHARES))
    assert "steepness" not in table.index
    # The log odds of 0.25, less and plus 1.96 x 0.8, are those of 0.065 and 0.615.
    assert "median 25% of it, and 95% from 6% to 62%" in table["understood"]["break_point"]
    assert "tied to F" in table["understood"]["initial_depletion"]
    assert table.loc[["break_point", "catchability[setnet]"], "median"].isna().all()


def test_maximum_likelihood_shows_only_what_is_held(repo):
    table = understood(repo, "red_seabream_sam", **{"sampler.method": "ml"})
    priors = table[table["section"] == "Priors"]["understood"]
    assert priors.iloc[-1] == "no prior: maximum likelihood"
    assert priors.iloc[:-1].str.startswith("fixed at").all()


@pytest.mark.parametrize(
    ("prior", "whole"),
    [
        (Prior("beta", 6, 2, 0.2, 1), stats.beta(6, 2)),
        (Prior("beta", 0.3, 0.2, 0, 1), stats.beta(0.3, 0.2)),
        (Prior("beta", 8e5, 2e5, 0, 1), stats.beta(8e5, 2e5)),
        (Prior("normal", -0.3, 0.2), stats.norm(-0.3, 0.2)),
        (Prior("lognormal", 0, 0.5, 0.2, 1), stats.lognorm(0.5)),
        (Prior("loguniform", 0.1, 50, 0.1, 50), stats.loguniform(0.1, 50)),
        (Prior("uniform", 2, 5, 2, 5), stats.uniform(2, 3)),
    ],
)
def test_quantiles_are_those_after_the_cut(prior, whole):
    below, above = whole.cdf([prior.lower, prior.upper])
    expected = whole.ppf(below + SHARES * (above - below))
    assert quantiles(prior, SHARES) == pytest.approx(expected, rel=1e-4)


def test_the_command_ends_with_its_warnings_and_is_ready_only_without(repo):
    arguments = ["check", str(repo / "configs" / "red_seabream_vpa.yaml")]
    clean = CliRunner().invoke(build_app(), arguments)
    assert clean.output == f"{stockstan.check(arguments[1])}\n"
    assert clean.output.endswith("OK: ready to fit.\n")
    warning = CliRunner().invoke(build_app(), [*arguments, "--set", "indices.setnet.ages=[1, 7]"])
    assert (warning.exit_code, "ready" in warning.output) == (0, False)
    assert warning.output.splitlines()[-2].startswith("Warning: indices.setnet.ages")


def test_the_report_of_saved_results_shows_the_priors_that_the_fit_had(repo):
    fit = storage.load_assessment(repo / "tests" / "saved_results" / "format_1" / "yddm")
    earlier = prior_table({"sigma_r": Prior("uniform", 2, 4, 2, 4)})
    section = assumptions(replace(fit, tables={**fit.tables, "priors": earlier}))
    tables = {block.caption: block.frame for block in section.blocks}
    assert list(tables) == ["Tables", "Indices", "Biology", "Priors"]
    assert tables["Priors"].iloc[0].tolist()[2:] == [3, "2.05 to 3.95"]
