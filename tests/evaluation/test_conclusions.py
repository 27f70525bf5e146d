from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from said import about

from stockstan.core.language import in_language
from stockstan.core.messages import phrase, verbatim
from stockstan.evaluation import retro
from stockstan.evaluation.conclusions import pass_range
from stockstan.evaluation.jobs import stock_key
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.inputs.load import with_overrides
from stockstan.report.evaluation.common import conclusion
from stockstan.report.evaluation.pages import headline

SOUND = {"status": "converged", "verdict": "green"}
RED = {"status": "converged", "verdict": "red"}
LONG = {"quantity": "ssb", "lower": -0.15, "upper": 0.2, "short_lived": False}
SHORT = {"quantity": "ssb", "lower": -0.22, "upper": 0.3, "short_lived": True}


def verdict_of(kind, content, label=verbatim):
    """`content` is as in the evaluation's JSON file, but that its fits have no names."""
    names = ["Base", *content.get("scenarios", "12")]
    fits = [
        fit | {"name": name, "label": label(name).encoded()}
        for name, fit in zip(names, content["fits"], strict=True)
    ]
    return conclusion(EvaluationResult(kind, content, {}, fits))


def with_ratios(fit, b_ratio, f_ratio):
    rows = [
        (year, quantity, value, np.nan, np.nan)
        for quantity, values in (("b_ratio", b_ratio), ("f_ratio", f_ratio))
        for year, value in enumerate(values, start=2022)
    ]
    return replace(fit, timeseries=pd.DataFrame(rows, columns=fit.timeseries.columns))


def test_rho_of_the_ratios_is_as_calculated_by_hand(seabream_base):
    base = with_ratios(seabream_base, [0.5, 0.8, 1.0], [2.0, 1.25, 1.0])
    first = Refit.of("Peel 1", with_ratios(base, [0.7, 1.0], [1.5, 1.0]))
    second = Refit.of("Peel 2", with_ratios(base, [0.45], [1.0]))
    rho = retro.summarise(base, [first, second]).summary["mohn_rho"]
    assert rho["b_ratio"] == pytest.approx((0.25 - 0.1) / 2)
    assert rho["f_ratio"] == pytest.approx((-0.2 - 0.5) / 2)


def test_a_peel_without_an_fmsy_is_left_out_and_named_in_words(seabream_base):
    base = with_ratios(seabream_base, [0.5, 0.8, 1.0], [2.0, 1.25, 1.0])
    first = Refit.of("Peel 1", with_ratios(base, [0.7, 1.0], [np.inf, np.inf]))
    evaluation = retro.summarise(
        base, [first, Refit.of("Peel 2", with_ratios(base, [0.45], [1.0]))]
    )
    assert evaluation.summary["mohn_rho"]["f_ratio"] == pytest.approx(-0.5)
    said = about(evaluation.notes, "undefined_rho")
    assert (said["peel"], str(said["quantity"]), said["year"]) == (1, "F / Fmsy", 2023)
    assert ["Mohn's rho: F / Fmsy", "-0.500", ""] in headline(evaluation).to_numpy().tolist()


@pytest.mark.parametrize(("scale", "limits"), [(1, (-0.15, 0.2)), (2.4, (-0.22, 0.3))])
def test_the_range_follows_m(seabream_stock, scale, limits):
    """Red seabream's M is 0.24 at age 1, and 0.17 at the six older ages."""
    usual = pass_range(with_overrides(seabream_stock, {"biology.natural_mortality_scale": scale}))
    assert (usual["lower"], usual["upper"]) == limits
    assert usual["natural_mortality"] == pytest.approx(0.17 * scale)


def test_the_language_needs_no_new_fit(seabream_stock):
    japanese = with_overrides(seabream_stock, {"language": "ja"})
    assert stock_key(japanese) == stock_key(seabream_stock)


@pytest.mark.parametrize(
    ("rho", "more", "tone", "words"),
    [
        (0.2, {"pass_range": LONG}, "pass", "within the usual range of -0.15 to 0.20 for a longer"),
        (-0.16, {"pass_range": LONG}, "warn", "outside"),
        (
            0.25,
            {"pass_range": SHORT},
            "pass",
            "within the usual range of -0.22 to 0.30 for a short",
        ),
        (-0.23, {"pass_range": SHORT}, "warn", "outside"),
        (0.25, {"pass_range": LONG}, "warn", "outside"),
        (0.31, {"pass_range": SHORT}, "warn", "outside"),
        (0.1, {"held": {"sigma_r": 1}}, "note", "with parameters held"),
        (0.1, {"fits": [SOUND, SOUND, RED]}, "note", "1 of them red"),
        (0.1, {"fits": [RED, SOUND, SOUND]}, "fail", "red fit"),
        (None, {"peels_used": []}, "fail", "No peel"),
        (None, {}, "note", "no biomass"),
    ],
)
def test_the_verdict_of_a_retrospective(rho, more, tone, words):
    content = {"mohn_rho": {"ssb": rho}, "peels": 2, "peels_used": [1, 2], "fits": [SOUND] * 3}
    verdict = verdict_of("retro", content | {"pass_range": LONG} | more)
    assert (verdict.tone, words in verdict.text) == (tone, True), verdict.text


def sensitivity(**scenarios):
    return {"base": {"biomass": {}}, "scenarios": scenarios, "fits": [SOUND, *scenarios.values()]}


def test_the_verdict_of_a_sensitivity_analysis():
    small, up = (SOUND | {"biomass": {"change": change}} for change in (-0.24, 0.6))
    down = small | {"abc": {"change": -0.5}}
    assert verdict_of("sensitivity", sensitivity(small=small)).tone == "pass"
    assert verdict_of("sensitivity", sensitivity(small=small, red=up | RED)).tone == "note"
    assert verdict_of("sensitivity", sensitivity(red=up | RED)).tone == "fail"
    verdict = verdict_of("sensitivity", sensitivity(up=up, down=down))
    assert (verdict.tone, '"down" changes ABC by -50%' in verdict.text) == ("warn", True)


@pytest.mark.parametrize(("label", "name"), [(phrase, "チューニングなし"), (verbatim, "untuned")])
def test_only_our_own_scenarios_are_translated(label, name):
    content = sensitivity(untuned=SOUND | {"biomass": {"change": 0.1}})
    with in_language("ja"):
        assert f"「{name}」による資源量" in verdict_of("sensitivity", content, label).text


@pytest.mark.parametrize(
    ("bias", "error", "last", "coverage", "tone"),
    [
        (0.09, 0.01, 0.09, 0.9, "pass"),
        (0.01, 0.01, -0.2, 0.9, "warn"),
        (-0.15, 0.05, 0, None, "warn"),
        (0.15, 0.1, 0, 0.9, "note"),
        (0.15, None, None, None, "note"),
        (0.01, 0.01, 0, 0.7, "warn"),
        (None, None, None, None, "fail"),
    ],
)
def test_the_verdict_of_a_self_test(bias, error, last, coverage, tone):
    scores = {"ssb": {"bias": bias, "bias_se": error, "last_year_bias": last, "coverage": coverage}}
    content = {"quantities": scores, "replicates": 2, "replicates_used": 2, "fits": [SOUND] * 3}
    assert verdict_of("self_test", content).tone == tone
