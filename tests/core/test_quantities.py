from dataclasses import replace

import pandas as pd
import pytest
from aged_stocks import seabream
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from saved_fits import FOLDER, advised

from stockstan.core.language import in_language
from stockstan.core.quantities import MASS, QUANTITIES, Quantity, in_words, quantity, title
from stockstan.evaluation import compare
from stockstan.evaluation.result import Refit
from stockstan.inputs.load import with_overrides
from stockstan.models.delay.yearly import raw_keys
from stockstan.report.evaluation.compare import page as compare_page
from stockstan.report.fit.page import write_report
from stockstan.storage import load_assessment

SAVED = sorted(path.parent for path in FOLDER.parent.glob("*/*/fit.json"))
COORDS = {"year": range(1972, 2020), "age": [1, 2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("recruit_raw[30]", "the recruitment deviation of 2002"),
        ("free_survival[8, 2]", "the survival deviation at age 3 in 1980"),
        ("free_entry[5]", "the numbers at age 5 in 1972"),
        ("free_entry[6]", "the recruitment of 1973"),
        ("free_f[3, 2]", "the course of F over the years"),
        ("slow_raw[12]", "the joint course of recruitment and F"),
        ("log_f[2015-11]", "the fishing mortality of 2015-11"),
        ("parameter[sigma_index[my_cpue]]", "the SD of the log index (my_cpue)"),
        ("sigma_c[0-1 5+]", "the SD of log catch (age 0-1 5+)"),
        ("every quantity", "every quantity"),
    ],
)
def test_a_key_is_said_in_words(key, words):
    assert str(in_words(key, COORDS)) == words


@pytest.mark.parametrize(
    ("first_recruit", "deviations", "size", "last"),
    [(2, 0, 102, "the recruitment of 2019"), (1, 48, 151, "the survival deviation of 2019")],
)
def test_the_yddms_coordinates_are_named_to_the_last(first_recruit, deviations, size, last):
    data = {"n_free": 4, "first_recruit": first_recruit, "n_deviations": deviations}
    keys = raw_keys(COORDS["year"], data)
    assert len(keys) == size
    assert str(in_words(f"slow_raw[{keys[-1]}]", COORDS)) == last


def test_titles_are_translated_but_not_users_names_or_stored_words():
    with in_language("ja"):
        assert title("catchability[age 1, age 2-3]") == "漁具能率（age 1、2-3歳）"
        assert title("catchability[{x}]") == "漁具能率（{x}）"
        assert str(in_words("biomass[2020]")) == "the biomass of 2020"


def reported(fit):
    tidy = [table for table in (fit.timeseries, *fit.tables.values()) if "quantity" in table]
    named = [*fit.parameters, *fit.reference_points, *fit.probabilities, *fit.forecast]
    return {*named, *(key for table in tidy for key in table["quantity"])} - {"year"}


@pytest.mark.parametrize("folder", SAVED, ids=lambda path: path.name)
def test_every_quantity_of_saved_results_is_in_the_registry(folder):
    assert [key for key in reported(load_assessment(folder)) if not quantity(key).label] == []


@pytest.mark.parametrize("model", ["yddm", "mddm", "sam", "vpa"])
def test_every_quantity_of_advice_is_in_the_registry(model):
    advice = advised(model, {"catches": [1], "runs": 10})
    keys = {*advice.projection["quantity"], *advice.reference_points, *advice.risks}
    assert [key for key in keys if not quantity(key).label] == []


def test_a_new_series_needs_only_its_entry_in_the_registry(monkeypatch, tmp_path):
    monkeypatch.setitem(QUANTITIES, "surplus", Quantity("Surplus production", MASS))
    monkeypatch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))
    fit = seabream()
    rows = fit.timeseries.query("quantity == 'catch'").assign(quantity="surplus")
    fit = replace(fit, timeseries=pd.concat([fit.timeseries, rows], ignore_index=True))
    assert "Surplus production (t)" in write_report(fit, tmp_path).read_text(encoding="utf-8")
    sheet = pd.read_excel(tmp_path / "report.xlsx", "By year", engine="calamine")
    assert "Surplus production (t)" in sheet

    other = replace(fit, stock=with_overrides(fit.stock, {"units.catch": "kt"}))
    both = compare.summarise([compare.Candidate(Refit.of(*x)) for x in (("t", fit), ("kt", other))])
    ax = Figure().add_subplot()
    compare_page(both).sections[1].blocks[0].panels[-1](ax)
    assert (ax.get_title(), ax.get_ylabel()) == ("Surplus production", "t")
    assert_allclose(ax.lines[1].get_ydata(), 1000 * rows["estimate"])
