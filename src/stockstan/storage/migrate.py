"""Every patch that lets results from an earlier release open as they were fitted.

`unrecorded.json` has the value of each config key in results that do not record it: its default
in release 0.2, or for a later key the value that switches it off. Add to it, and change nothing.
"""

import math
import re
from collections.abc import Mapping
from functools import cache, reduce
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.core.messages import encoded, verbatim
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import both
from stockstan.models.assessment import Assessment
from stockstan.storage.files import read_json
from stockstan.storage.stocks import PRIORS, decode_frame, encode_frame, with_settings

_EVERY_INDEX = "indices.*."
_CURVES = {"yddm": "beverton_holt", "mddm": "beverton_holt", "sam": "random_walk"}
# The `general` preset of release 0.2, by the model or curve that each prior applies to.
_FIRST_GENERAL: dict[str, dict[str, Any]] = {
    "any": {
        "sigma_survival": {"fixed": 0},
        "index_correlation": {"fixed": 0},
        "recruitment_correlation": {"fixed": 0},
        "initial_numbers_scale": {"fixed": 1},
        "sigma_index_floor": {"fixed": 0},
        "f_over_m": {"lognormal": [0, 1]},
        "sigma_r": {"lognormal": [math.log(0.45), 0.4]},
    },
    "beverton_holt": {"steepness": {"beta": [6, 2]}},
    "yddm": {"sigma_c": {"fixed": 0.1}, "sigma_f": {"lognormal": [math.log(0.15), 0.6]}},
    "mddm": {
        "sigma_c": {"lognormal": [math.log(0.1), 0.5]},
        "sigma_trend": {"lognormal": [math.log(0.005), 0.8]},
        "sigma_season": {"lognormal": [math.log(0.1), 0.7]},
    },
}
_LATER_COLUMNS: dict[str, dict[str, Any]] = {
    "projection": {"option": False},
    "sensitivity": {"verdict": None},
}
# How release 0.2 began the warnings that a line of the checklist, or a headline, repeats.
_TOPICS = {
    "not_converged": "Not converged: (R-hat|the gradient) is ",
    "hessian": "Not converged: the Hessian ",
    "sample_size": "The effective sample size is only |The quick run stopped at its cap ",
    "divergences": r"[\d,]+ of [\d,]+ draws \(",
    "energy": "E-BFMI is ",
    "search_bound": "The search ended on a bound for |These SDs have run to zero: ",
    "red_fit": "The fit has (not converged|a red verdict), so this advice ",
    "prior_bound": "F leans on its |The posterior of .+ piles up at ",
}


def current_summary(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The contents of `summary.json`, with the keys that earlier releases did not write."""
    diagnostics = {
        key: value.replace("_surprise", "_raw") if key.endswith("_of") and value else value
        for key, value in summary["diagnostics"].items()
    }
    return {"scale": None, **with_messages(summary), "diagnostics": diagnostics}


def current_fit(fit: Mapping[str, Any]) -> dict[str, Any]:
    """The contents of `fit.json`, with the keys that earlier releases did not write."""
    return {"settings": None, **fit, "stock": _current_stock(fit["stock"])}


def _current_stock(saved: Mapping[str, Any]) -> Mapping[str, Any]:
    """Until release 0.2 a table's source was English too, and a message on it began with that."""
    if "messages" in saved:
        return saved
    stock = with_messages(saved)
    for fields in (message["fields"] for message in stock["messages"]):
        fields["source"] = fields["text"].partition(": ")[0]
    stock["table_sources"] = {
        kind: reduce(both, map(verbatim, files.split(" and "))).encoded()
        for kind, files in saved["table_sources"].items()
    }
    if "catch_at_age" in saved["tables"] and saved["config"]["model"] in ("sam", "vpa"):
        catch = _unknown_catches(decode_frame(saved["tables"]["catch_at_age"]), saved["config"])
        stock["tables"] = {**saved["tables"], "catch_at_age": encode_frame(catch)}
    return stock


def _unknown_catches(catch: pd.DataFrame, config: Mapping[str, Any]) -> pd.DataFrame:
    """Until release 0.2 a year of zeros had no data: any year in SAM, and a VPA's last."""
    caught = (catch > 0).any(axis=1)
    closable = caught.cummax() if config["model"] == "sam" else ~caught[::-1].cummax()[::-1]
    return catch.mask(closable & ~caught, axis=0)


def current_advice(advice: Mapping[str, Any], fit: Assessment) -> dict[str, Any]:
    """The contents of `advice.json`. The first release saved no verdict, so it is the fit's."""
    return {**with_messages(advice), "verdict": judge(fit).colour}


def current_evaluation(saved: Mapping[str, Any], pass_range: Mapping[str, Any]) -> dict[str, Any]:
    """The contents of an evaluation's JSON file. `pass_range` is the one that suits its stock."""
    current = {**with_messages(saved), "fits": list(map(_current_refit, saved["fits"]))}
    if "mohn_rho" in saved:
        current = {"pass_range": pass_range, "held": {}, **current}
    if scenarios := saved.get("scenarios"):
        current["scenarios"] = {name: {"verdict": None, **x} for name, x in scenarios.items()}
    return current


def _current_refit(record: Mapping[str, Any]) -> dict[str, Any]:
    """Until release 0.2 a refit's name and message were only in English, which stays."""
    said = [verbatim(record["message"])] if record.get("message") else []
    label = verbatim(record["name"]).encoded()
    unrecorded = {"verdict": None, "method": None}  # in the first release
    return {**unrecorded, "label": label, "messages": encoded(said, ()), **record}


def current_table(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A CSV file of advice or an evaluation, with the columns that the first release lacked."""
    return table.assign(**{k: x for k, x in _LATER_COLUMNS.get(name, {}).items() if k not in table})


def recruitment_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A fit's table of that name. The first release saved only the pairs of SSB and recruits."""
    if "recruitment" in tables:
        return tables["recruitment"]
    pairs = tables.get("stock_recruit", pd.DataFrame(columns=["year", "ssb", "recruits"]))
    ratio = (pairs["recruits"] / pairs["ssb"].where(pairs["ssb"] > 0)).set_axis(pairs["year"])
    years = range(pairs["year"].min(), pairs["year"].max() + 1) if len(pairs) else []
    rows = {"quantity": "per_spawner", "year": years, "estimate": ratio.reindex(years).to_numpy()}
    return pd.DataFrame(rows)


def with_messages(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Until release 0.2 a file held its `warnings` and `notes` only as English, which stays."""
    if "messages" in saved:
        return dict(saved)
    warnings = [verbatim(text).as_("warning", _topic(text)) for text in saved.get("warnings", ())]
    return {**saved, "messages": encoded(warnings, map(verbatim, saved.get("notes", ())))}


def _topic(warning: str) -> str:
    return next((topic for topic, words in _TOPICS.items() if re.match(words, warning)), "")


def as_fitted(
    stock: Stock, recorded: Mapping[str, Any] | None, tables: Mapping[str, pd.DataFrame]
) -> Stock:
    """The stock with the settings that it was fitted with, whether or not they were recorded."""
    if recorded is None:
        recorded = _first_settings(stock, tables)
    return with_settings(stock, {**unrecorded_settings(stock), **recorded})


def unrecorded_settings(stock: Stock) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, value in _unrecorded().items():
        if key.startswith(_EVERY_INDEX):
            option = key.removeprefix(_EVERY_INDEX)
            settings |= {f"indices.{name}.{option}": value for name in stock.index_names}
        else:
            settings[key] = value
    return settings


@cache
def _unrecorded() -> dict[str, Any]:
    return read_json(Path(__file__).with_name("unrecorded.json"))


def _first_settings(stock: Stock, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Until release 0.2 a result recorded only the keys that the user had set."""
    model = stock.config.model
    settings: dict[str, Any] = {"recruitment.curve": _CURVES.get(model)}
    rows = tables.get("observations")
    if rows is not None and "split" in rows and rows["split"].any():
        settings["fishing.yearly_catch"] = "split"  # the only way, before that key was added
    if model in ("yddm", "mddm"):
        settings |= {PRIORS + name: prior for name, prior in _first_priors(stock).items()}
    return settings


def _first_priors(stock: Stock) -> dict[str, Any]:
    config = stock.config
    if config.prior_preset != "general":
        return {"preset": "thesis"}  # its priors are published, and so never change
    curve, known = config.recruitment.curve or _CURVES[config.model], models.default_priors(stock)
    return {
        name: prior
        for part in ("any", config.model, curve)
        for name, prior in _FIRST_GENERAL.get(part, {}).items()
        if name in known  # the model refuses a prior for a parameter that it does not have
    }
