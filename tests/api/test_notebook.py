"""What a notebook shows, and DataFrames as input."""

import re

import pandas as pd
import pytest
from matplotlib import pyplot
from refitting import InProcess, read_config

import stockstan
from stockstan import InputError

NAME = "<b>$マダイ$"
FRAME = pd.DataFrame({"year": [2020], "catch": [1.0]})


@pytest.fixture(autouse=True)
def cheaply(monkeypatch):
    monkeypatch.setattr("stockstan.workflows.evaluation.workers_for", lambda *_: InProcess())
    monkeypatch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))


@pytest.fixture(scope="module")
def config(repo):
    config = read_config(repo / "configs" / "red_seabream_vpa.yaml")
    config["projection"]["runs"] = 100
    return config | {"name": NAME, "sensitivity": {}}


@pytest.fixture(scope="module")
def fit(config):
    return stockstan.fit(config)


@pytest.fixture(scope="module")
def doubled(config):
    """Twice the catch at every age gives twice FRA's biomass of 21,284 t."""
    return {"catch_at_age": 2 * pd.read_csv(config["data"]["catch_at_age"], index_col=0)}


def test_results_show_their_key_figures_with_names_as_text(config, fit):
    shown = [one._repr_html_() for one in (fit, stockstan.project(fit), stockstan.check(config))]
    for html, figure in zip(shown, ("21,284", "ABC for 2026", "setnet"), strict=True):
        assert figure in html
        assert "&lt;b&gt;$マダイ$" in html
        assert "mathjax_ignore" in html
    assert "biomass 21,284 t in 2024" in repr(fit)


def test_a_fit_shows_itself_in_its_language(config):
    assert "親魚量" in stockstan.fit(config | {"language": "ja"})._repr_html_()


def test_an_evaluation_shows_its_verdict(fit):
    result = stockstan.retro(fit, peels=1, progress=False)
    for shown in (repr(result), result._repr_html_()):
        assert "rho for spawning biomass is -0.003" in shown


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_model_shows_itself_and_a_red_verdict_first(repo):
    for folder in (repo / "tests" / "saved_results" / "format_1").iterdir():
        saved = stockstan.load(folder)
        box = re.search(r"<p style.*?</p>", saved._repr_html_())[0]
        assert ("bold" in box and "Do not use" in box) == (saved.verdict == "red")
        assert saved.verdict in repr(saved).lower()


def test_a_fit_plots_its_biomass(fit):
    figure = fit.plot()
    pyplot.close(figure)
    ends = [line.get_ydata()[-1] for line in figure.axes[0].lines]
    assert pytest.approx(21_284, abs=1) in ends


@pytest.mark.filterwarnings("ignore:M .30% converged")
def test_the_evaluations_of_one_stock_take_tables(config, doubled):
    twice = pytest.approx(2 * 21_284, abs=2)
    last = "quantity == 'biomass' and year == 2024"
    peeled = stockstan.retro(config, tables=doubled, peels=1).tables["retro_timeseries"]
    assert peeled.query(last)["estimate"].tolist() == [twice]
    assert stockstan.sensitivity(config, doubled).summary()["base"]["biomass"]["estimate"] == twice
    tested = stockstan.self_test(config, tables=doubled, replicates=1)
    assert tested.tables["self_test_replicates"].query(last)["truth"].tolist() == [twice]
    advice = stockstan.project(config, tables=doubled)
    assert advice.fit.timeseries.query(last)["estimate"].tolist() == [twice]


def test_several_configs_share_tables_or_have_their_own(config, fit, doubled, tmp_path):
    def times(result):
        (table, *_) = result.tables.values()
        return (table["biomass"] / 21_284).round(3).tolist()

    assert times(stockstan.compare([config, config], tables=doubled, peels=0)) == [2, 2]
    assert times(stockstan.compare({"a": fit, "b": config}, [None, doubled], peels=0)) == [1, 2]
    assert times(stockstan.batch([config, config], [doubled, None], out=tmp_path)) == [2, 1]


def test_tables_that_make_no_sense_are_refused(repo, config, fit, doubled, tmp_path):
    folder = repo / "tests" / "saved_results" / "format_1" / "vpa"
    for call in (stockstan.retro, stockstan.project):
        for finished in (fit, folder):
            with pytest.raises(InputError, match="a finished fit keeps its own data"):
                call(finished, tables=doubled)
    for call in (stockstan.compare, stockstan.project):
        with pytest.raises(InputError, match="a finished fit keeps its own data"):
            call([fit, fit], tables=doubled)
    with pytest.raises(InputError, match="give a list with the tables of each config"):
        stockstan.batch([config, config], tables=doubled, out=tmp_path)
    with pytest.raises(InputError, match="1 entries for 2 configs"):
        stockstan.compare([config, config], tables=[doubled])


@pytest.mark.parametrize(
    "name", ["fit", "check", "project", "retro", "sensitivity", "self_test", "compare", "batch"]
)
def test_a_misplaced_frame_is_told_where_to_go(config, name, tmp_path):
    def call(subject, **more):
        subject = [subject] if name in ("compare", "batch") else subject
        getattr(stockstan, name)(subject, **more, **({"out": tmp_path} if name == "batch" else {}))

    for subject, more, table in [
        (FRAME, {}, "catch"),
        (FRAME["catch"], {}, "catch"),
        ({"indices": FRAME}, {}, "indices"),
        (config | {"data": FRAME}, {}, "catch"),
        (config | {"data": {"indices": [FRAME]}}, {}, "indices"),
        (config | {"data": {"catch": {"file": FRAME["catch"]}}}, {}, "catch"),
        (config | {"tables": {"hatchery": FRAME}}, {}, "hatchery"),
        (config | {"biology": {"weight": FRAME}}, {}, "weight_at_age"),
        (config, {"tables": FRAME}, "catch"),
        (config, {"tables": [FRAME]}, "catch"),
        (config, {"overrides": FRAME}, "catch"),
        (config, {"overrides": {"data.indices": FRAME}}, "indices"),
    ]:
        with pytest.raises(InputError, match=re.escape(f'`tables={{"{table}": frame}}`')):
            call(subject, **more)


@pytest.mark.parametrize("name", ["load", "compare"])
@pytest.mark.parametrize("given", [FRAME, {"catch": FRAME}])
def test_frames_are_neither_results_nor_models(name, given):
    with pytest.raises(InputError, match="tables="):
        getattr(stockstan, name)(given)
