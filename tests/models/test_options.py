import re
from dataclasses import replace

import pandas as pd
import pytest

from stockstan import models
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.schema.model_specs import MODEL_SPECS


@pytest.fixture(params=["sam", "vpa"])
def stock(request, tmp_path):
    models.write_starter(request.param, tmp_path)
    return read_stock(tmp_path / "config.yaml")


@pytest.mark.parametrize("stock", ["vpa"], indirect=True)
@pytest.mark.parametrize("kind", ["index_se", "index_cv"])
def test_a_vpa_refuses_index_errors(stock, kind):
    tables = {**stock.tables, kind: stock.tables["indices"].assign(value=0.2)}
    with pytest.raises(InputError, match=f"data.{kind}: .* use yddm, mddm or sam"):
        models.check(replace(stock, tables=tables))


def test_age_structured_models_refuse_covariates(stock):
    years, name = sorted(set(stock.tables["indices"]["year"])), stock.index_names[0]
    table = pd.DataFrame({"sst": range(len(years))}, index=pd.Index(years, name="year"))
    stock = replace(stock, tables={**stock.tables, "covariates": table})
    with pytest.raises(InputError, match=f"indices.{name}.covariates: .* use yddm or mddm"):
        models.check(with_overrides(stock, {f"indices.{name}.covariates": "sst"}))


@pytest.mark.parametrize("stock", ["sam"], indirect=True)
def test_sam_has_no_presets(stock):
    with pytest.raises(InputError, match=r"priors\.preset: `general` is .* for yddm and mddm"):
        models.check(with_overrides(stock, {"priors.preset": "general"}))
    notes = models.check(with_overrides(stock, {"priors.preset": "thesis"}))
    assert "SAM does not use `priors.preset`." in notes


@pytest.mark.parametrize("model", ["yddm", "sam", "vpa"])
def test_the_interim_catch_is_not_called_unused(model, tmp_path):
    models.write_starter(model, tmp_path)
    fishing = {"fishing.next_year_catch": [300] * 12, "fishing.season_varies_from": 2010}
    notes = " ".join(models.check(with_overrides(read_stock(tmp_path / "config.yaml"), fishing)))
    assert "fishing.season_varies_from" in notes
    assert "next_year_catch" not in notes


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
    with pytest.raises(InputError, match=r"indices\.cpue\.weight: only a VPA"):
        models.check(read_stock(config, tables={"indices": indices}))


def test_a_model_without_selectivity_refuses_exploitable_biomass():
    indices = pd.DataFrame({"year": [2000, 2001], "cpue": [1, 2]})
    config = {"model": "catch_effort", "indices": {"cpue": {"measures": "exploitable_biomass"}}}
    with pytest.raises(InputError, match=r"indices\.cpue\.measures: .* has no selectivity"):
        models.check(read_stock(config, tables={"indices": indices}))
