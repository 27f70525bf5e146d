"""What the advice sheet puts on the page, and in what order."""

from dataclasses import replace

import pytest
from aged_stocks import seabream
from ices_stocks import ADOPTED, advised, fitted, forecast

from stockstan.advice.status import as_shown
from stockstan.core.formats import number
from stockstan.core.language import in_language
from stockstan.evaluation.findings import examine
from stockstan.report.fit import page, sheet, summary
from stockstan.report.fit.advice import advice_headline
from stockstan.report.page import Plot, Table, Text, Tiles
from stockstan.workflows.advice import advise_again

QUICK = {"projection.runs": 100, "reference_points.stochastic_runs": 20}


def sections(fit, advice):
    findings = replace(examine(fit), fit=as_shown(fit, advice))
    return findings, page._sections(findings, advice, ())


def tables_of(section):
    return [block.frame for block in section.blocks if isinstance(block, Table)]


def test_the_ices_sheet_follows_the_verdict(draw):
    catch = forecast(0.3).catch
    advice = advised(ADOPTED | {"f_lim": 0.7}, last_advice=catch / 2, last_tac=catch * 1.25)
    findings, (first, second, *_) = sections(fitted(), advice)
    verdict, tiles, headline, _, plot = first.blocks[:5]
    assert verdict == summary.verdict_box(findings)
    assert [tile.value for tile in tiles.items[:3]] == [number(catch), "+100%", "-20%"]
    assert all(part in headline.text for part in (number(catch), "+100%", "-20%"))
    levels = [{x.get_label(): x.get_ydata()[0] for x in draw(panel).lines} for panel in plot.panels]
    assert (levels[2]["Fmsy"], levels[2]["Flim"]) == (0.3, 0.7)
    assert (levels[3]["Blim"], levels[3]["MSY Btrigger"]) == (300, 450)
    assumed, options, points = tables_of(second)
    assert assumed["Year"].unique().tolist() == [2020, 2021]
    assert options.iloc[0][["Advice change (%)", "TAC change (%)"]].tolist() == ["+100", "-20"]
    assert points["Basis"].tolist().count("Given") == 4


@pytest.mark.parametrize("language", ["en", "ja"])
def test_each_branch_has_its_own_words(language):
    now, left = forecast(0).ssb, forecast(0.05).next_ssb
    cases = [(300, 450), (300, 2 * now), (left, 2 * now), (3 * now, 3 * now)]
    found = [advised({"blim": blim, "btrigger": x, "f_msy": 0.3}) for blim, x in cases]
    with in_language(language):
        assert len({sheet.ices_basis(advice) for advice in found}) == 4
        assert all(sheet.ices_basis(x) in advice_headline(fitted(), x) for x in found)
    names = tables_of(sections(fitted(), found[-1])[1][1])[1]["Option"]
    assert names.str.contains("out of reach").sum() == 3


def test_an_ices_page_has_one_fmsy_though_the_fit_has_a_curve(draw):
    points = {"reference_points.ices": {"blim": 9000, "runs": 10}, "projection.rule": "ices"}
    advice = advise_again(seabream(), {"projection.runs": 100} | points)
    findings, found = sections(seabream(), advice)
    assert {"f_msy", "equilibrium_f_msy"} & set(findings.fit.reference_points) == {
        "equilibrium_f_msy"
    }
    plots = {b.name: b for section in found for b in section.blocks if isinstance(b, Plot)}
    assert "kobe" not in plots
    rule, landings = map(draw, plots["advice_rule"].panels)
    f_msy = advice.reference_points["f_msy"]["estimate"]
    assert max(rule.lines[2].get_ydata()) == f_msy
    f, height = landings.lines[0].get_data()
    assert f[height.argmax()] == pytest.approx(f_msy, rel=0.1)


def test_fras_sheet_opens_with_the_abc_and_the_target():
    advice = advise_again(seabream(), QUICK)
    _, (first, second, *_) = sections(seabream(), advice)
    assert [type(block) for block in first.blocks[:3]] == [Text, Tiles, Text]
    abc, ssb, f, chance = first.blocks[1].items
    assert (abc.value, ssb.value, f.value) == (number(advice.abc["estimate"]), "1.05", "0.806")
    assert [side.split()[0] for side in ssb.details] == ["Above", "Above", "Above", "Below"]
    _, recent, chances, scenarios, _ = tables_of(second)
    assert len(recent) == 7
    assert chance.value == chances.loc[:, "2036"].iloc[0] == scenarios["> target"].iloc[0]


def test_the_catch_of_a_red_fit_is_marked_on_its_tile():
    advice = replace(advised(ADOPTED), verdict="red")
    assert sheet.tiles(fitted(), advice).items[0].details == ["Do not use this advice"]
