import re
import subprocess
import sys
from dataclasses import replace
from typing import Literal, get_args, get_origin

import pandas as pd
import pytest
from said import about

import stockstan
from stockstan import models
from stockstan.errors import InputError
from stockstan.inputs.config.fields import Section
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.tables import KINDS
from stockstan.models.options import unused_keys


@pytest.fixture(params=["sam", "vpa"])
def stock(request, tmp_path):
    models.write_starter(request.param, tmp_path)
    return read_stock(tmp_path / "config.yaml")


def unused(stock):
    """Each key that a note names, with its note."""
    notes = [said for said in models.check(stock) if said.topic == "unused_key"]
    notes = [said["parts"][0] if "parts" in said.fields else said for said in notes]
    return {key: said for said in notes for key in said["keys"]}


def schema_keys(section, path):
    """Every key, and every value of one that is a choice, as a spec may name them."""
    for name, field in section.model_fields.items():
        key = f"{path}{name}"
        yield key
        for kind in (field.annotation, *get_args(field.annotation)):
            if get_origin(kind) is Literal:
                yield from (f"{key}={value}" for value in get_args(kind) if value != field.default)
            elif isinstance(kind, type) and issubclass(kind, Section) and kind is not Index:
                yield from schema_keys(kind, f"{key}.")


SCHEMA = {*schema_keys(Config, ""), *schema_keys(Index, "indices.*."), "priors.*", "priors.preset"}
SCHEMA |= {f"data.{kind}" for kind in (*KINDS, "plus_age")}


def test_every_key_of_the_schema_is_read_by_some_model():
    read = {key for spec in MODEL_SPECS.values() for key in spec.reads}
    leaves = {
        key for key in SCHEMA if not any(x.startswith((f"{key}.", f"{key}=")) for x in SCHEMA)
    }
    unread = [
        key for key in leaves if not any(re.match(rf"{re.escape(x)}($|[.=])", key) for x in read)
    ]
    assert unread == []


@pytest.mark.parametrize("spec", MODEL_SPECS.values(), ids=MODEL_SPECS)
def test_a_spec_names_only_keys_of_the_schema(spec):
    named = {key for rule in spec.unread for key in (*rule.keys, *rule.when, *rule.unless)}
    assert {*spec.reads, *named} - SCHEMA <= {"priors.preset=general"}


def test_a_new_index_option_is_refused_or_noted_by_the_models_that_do_not_list_it(monkeypatch):
    class Newer(Index):
        depth: float = 0.0

    sam = MODEL_SPECS["sam"]
    monkeypatch.setitem(MODEL_SPECS, "sam", replace(sam, reads=(*sam.reads, "indices.*.depth")))

    def notes(model):
        stock = read_stock({"model": model})
        config = stock.config.model_copy(update={"indices": {"a": Newer(depth=5)}})
        return unused_keys(replace(stock, config=config))

    assert notes("sam") == []
    assert about(notes("catch_effort"), "unused_key")["keys"] == ("indices.a.depth",)
    for model in ("yddm", "mddm", "vpa"):
        with pytest.raises(InputError, match=r"indices\.a\.depth: .* use `model: sam`"):
            notes(model)


@pytest.mark.parametrize(
    ("model", "overrides", "because"),
    [
        ("vpa", {"indices.setnet.sd_groups": "each"}, {"models": ("sam",)}),
        ("vpa", {"sam.f_correlation": "none"}, {"models": ("sam",)}),
        ("sam", {"projection.hatchery_years": 3}, {"settings": ("`data.hatchery`",)}),
        (
            "yddm",
            {"simulation.break_point": 5},
            {"settings": ("`recruitment.curve: hockey_stick`",)},
        ),
    ],
)
def test_a_key_that_does_nothing_is_named_with_its_cause(repo, model, overrides, because):
    stock = read_stock(repo / "configs" / f"red_seabream_{model}.yaml")
    found = unused(with_overrides(stock, overrides))
    assert found.keys() - unused(stock).keys() == overrides.keys()
    assert all(found[key].fields.items() >= because.items() for key in overrides)


@pytest.mark.parametrize(
    ("model", "idle", "condition"),
    [
        (
            "vpa",
            {"reference_points.stochastic_runs": 500},
            {"reference_points.msy": "deterministic"},
        ),
        ("vpa", {"projection.hatchery_years": 3}, {"data.hatchery": None}),
        (
            "sam",
            {"sampler.chains": 2, "sampler.iterations": 5000, "sampler.target_accept": 0.99},
            {"sampler.method": "ml"},
        ),
    ],
)
def test_a_key_that_is_read_under_a_condition_is_named_only_without_it(
    repo, model, idle, condition
):
    config, read = repo / "configs" / f"red_seabream_{model}.yaml", {"reference_points.msy": None}
    assert not idle.keys() & unused(read_stock(config, overrides=idle | read)).keys()
    assert idle.keys() <= unused(read_stock(config, overrides=idle | condition)).keys()


def test_a_delay_difference_model_reads_the_spr_levels(repo):
    stock = read_stock(repo / "configs" / "red_seabream_yddm.yaml")
    assert "reference_points.spr" not in unused(
        with_overrides(stock, {"reference_points.spr": [20]})
    )


@pytest.mark.parametrize(
    ("model", "overrides", "message"),
    [
        ("vpa", {"projection.fishing": "random_walk"}, "projection.fishing: .* use `model: sam`"),
        ("vpa", {"projection.block_years": 3}, "needs `projection.recruitment_errors: backward`"),
        ("vpa", {"projection.known_f": {2024: 1}}, "known_f.2024: is not a year .* 2025 to"),
        ("yddm", {"projection.known_f": {2024: 1}}, "known_f.2024: is not a year .* 2025 to"),
        ("sam", {"recruitment": None, "projection": {"runs": 50}}, "rule: .* there is no MSY"),
    ],
)
def test_check_refuses_what_project_will_and_a_fit_does_not(repo, model, overrides, message):
    config = repo / "configs" / f"red_seabream_{model}.yaml"
    with pytest.raises(InputError, match=message):
        stockstan.check(config, overrides=overrides)
    models.check(read_stock(config, overrides=overrides))


def test_checking_any_model_loads_neither_scipy_nor_stan(repo):
    program = (
        "import sys, stockstan\n"
        "for model in ('yddm', 'sam', 'vpa'):\n"
        "    stockstan.check(f'configs/red_seabream_{model}.yaml')\n"
        "assert not {'scipy', 'stanli', 'cmdstanpy', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=repo, check=True)


@pytest.mark.parametrize("stock", ["vpa"], indirect=True)
@pytest.mark.parametrize("kind", ["index_se", "index_cv"])
def test_a_vpa_refuses_index_errors(stock, kind):
    tables = {**stock.tables, kind: stock.tables["indices"].assign(value=0.2)}
    with pytest.raises(InputError, match=f"data.{kind}: .* `model: mddm` or `model: sam`"):
        models.check(replace(stock, tables=tables))


def test_age_structured_models_refuse_covariates(stock):
    years, name = sorted(set(stock.tables["indices"]["year"])), stock.index_names[0]
    table = pd.DataFrame({"sst": range(len(years))}, index=pd.Index(years, name="year"))
    stock = replace(stock, tables={**stock.tables, "covariates": table})
    with pytest.raises(
        InputError, match=f"indices.{name}.covariates: .* `model: yddm` or `model: mddm`"
    ):
        models.check(with_overrides(stock, {f"indices.{name}.covariates": "sst"}))


@pytest.mark.parametrize("stock", ["sam"], indirect=True)
def test_sam_has_no_presets(stock):
    with pytest.raises(InputError, match=r"priors\.preset: .* `model: yddm` or `model: mddm`"):
        models.check(with_overrides(stock, {"priors.preset": "general"}))
    notes = unused(with_overrides(stock, {"priors.preset": "thesis"}))
    assert notes["priors.preset"]["models"] == ("yddm", "mddm")


@pytest.mark.parametrize("model", ["yddm", "sam", "vpa"])
def test_the_interim_catch_is_not_called_unused(model, tmp_path):
    models.write_starter(model, tmp_path)
    fishing = {"fishing.next_year_catch": [300] * 12, "fishing.season_varies_from": 2010}
    notes = unused(with_overrides(read_stock(tmp_path / "config.yaml"), fishing))
    assert list(notes) == ["fishing.season_varies_from"]


ONLY_SAM = {
    "sampler.method": "ml",
    "sampler.jitter": 2,
    "recruitment.curve": "constant",
    "sam.configuration": "model.cfg",
    "sam.f_groups": "each",
    "sam.unfished_ages": 0,
    "sam.catch_correlation": "ar1",
    "sam.catch_correlation_groups": "each",
    "sam.catch_variance_link_groups": "each",
    "indices.a.measures": "catch",
    "indices.a.correlation": "ar1",
    "indices.a.correlation_groups": "each",
    "indices.a.power_groups": "each",
    "indices.a.variance_link_groups": "each",
    "indices.a.plus_group": True,
    "indices.a.catchability_group": "q",
}
OTHER_MODELS = [model for model in MODEL_SPECS if model != "sam"]


@pytest.mark.parametrize(("key", "value"), ONLY_SAM.items())
def test_other_models_refuse_the_keys_of_sam_by_name(key, value):
    indices = pd.DataFrame({"year": [2001], "a": [1.0]})
    stock = read_stock({"model": "vpa"}, tables={"indices": indices}, overrides={key: value})
    for model in OTHER_MODELS:
        other = replace(stock, config=stock.config.model_copy(update={"model": model}))
        with pytest.raises(InputError, match=f"{re.escape(key)}: {model} does not have"):
            models.check(other)


@pytest.mark.parametrize("kind", ["index_precision", "catch_se", "catch_precision"])
@pytest.mark.parametrize("model", OTHER_MODELS)
def test_other_models_refuse_the_tables_of_sam_by_name(model, kind):
    stock = replace(read_stock({"model": model}), tables={kind: pd.DataFrame()})
    with pytest.raises(InputError, match=f"data.{kind}: {model} does not have"):
        models.check(stock)


@pytest.mark.parametrize("model", ["yddm", "mddm", "sam", "catch_effort", "mixed_stock"])
def test_only_the_vpa_weights_an_index(model):
    indices = pd.DataFrame({"year": [2000, 2001], "cpue": [1, 2]})
    config = {"model": model, "indices": {"cpue": {"weight": 2}}}
    with pytest.raises(
        InputError, match=r"indices\.cpue\.weight: .*(`model: (vpa|mixed_stock)`|catch_at_age)"
    ):
        models.check(read_stock(config, tables={"indices": indices}))


def test_a_model_without_selectivity_refuses_exploitable_biomass():
    indices = pd.DataFrame({"year": [2000, 2001], "cpue": [1, 2]})
    config = {"model": "catch_effort", "indices": {"cpue": {"measures": "exploitable_biomass"}}}
    with pytest.raises(InputError, match=r"indices\.cpue\.measures: catch_effort does not have"):
        models.check(read_stock(config, tables={"indices": indices}))
