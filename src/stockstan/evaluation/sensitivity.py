"""What moves the biomass and the advice: each scenario against the base fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.abc import abc_of
from stockstan.errors import StockstanError
from stockstan.evaluation import scores, units
from stockstan.evaluation.execution.jobs import Job
from stockstan.evaluation.result import (
    BASE,
    WITH_RATIOS,
    EvaluationResult,
    Refit,
    against_base,
    all_series,
    estimates,
    refit_warnings,
    stacked,
)
from stockstan.evaluation.scenarios import Scenario
from stockstan.messages import Message, cause_of, note, phrase
from stockstan.models.assessment import VALUE_COLUMNS, Assessment

_COLUMNS = ["quantity", "year", *VALUE_COLUMNS, "change", "least_ratio", "greatest_ratio"]


class Abc:
    """The extract of a scenario: its catch advice, as one row."""

    key = "abc"

    def __call__(self, fit: Assessment) -> pd.DataFrame:
        year, value = abc_of(fit)
        return pd.DataFrame([value], dtype=float).assign(year=year)


def jobs(scenarios: Sequence[Scenario]) -> list[Job]:
    return [Job(scenario.label, scenario.stock, extract=Abc()) for scenario in scenarios]


def result(
    base: Assessment,
    scenarios: Sequence[Scenario],
    refits: Sequence[Refit],
    notes: Sequence[Message],
) -> EvaluationResult:
    fitted = Refit.of(phrase(BASE), base)
    notes = [*notes, *_fixed_values(base)]
    try:
        base_abc = Abc()(base)
    except StockstanError as error:
        base_abc = None
        notes.append(_no_advice(fitted, cause_of(error)))
    else:
        notes += [_no_advice(refit, why) for refit in refits if (why := refit.extract_error)]

    shown, frames = [], []
    for refit, abc in [(fitted, base_abc), *((refit, refit.extract) for refit in refits)]:
        if refit.fit:
            fit = units.converted(refit.fit, base.stock.config.units)
            rows = _series_rows(fit, base) + _msy_rows(fit, base)
            rows += _abc_rows(abc, base_abc, fit, base)
            shown.append(replace(refit, fit=fit))
            frames.append(pd.DataFrame(rows).assign(scenario=refit.name, status=refit.status))
    table = stacked(frames, ["scenario", "status", *_COLUMNS])
    table = table.astype({"year": "Int64", **dict.fromkeys(_COLUMNS[2:], float)})
    table["verdict"] = table["scenario"].map({refit.name: refit.verdict for refit in shown})

    overrides = {scenario.name: scenario.overrides for scenario in scenarios}
    entries = {r.name: _entry(r, overrides.get(r.name, {}), table) for r in (fitted, *refits)}
    for name in overrides:
        entries[name]["built_in"] = name not in base.stock.config.sensitivity
    summary = {"base": entries.pop(BASE), "scenarios": entries}
    tables = {"sensitivity": table, "sensitivity_timeseries": all_series(shown, "scenario")}
    warnings = refit_warnings(refits, phrase("shown, but not to be trusted"))
    return against_base("sensitivity", summary, tables, [fitted, *refits], warnings, notes)


def _no_advice(refit: Refit, why: Message) -> Message:
    return note("no_advice", "{name} gives no advice: {why}", name=refit.label, why=why)


def _series_rows(fit: Assessment, base: Assessment) -> list[dict[str, Any]]:
    """Each quantity in the base fit's last year, and its ratio to the base over all years."""
    rows = []
    for quantity in WITH_RATIOS:
        own, reference = fit.series(quantity), estimates(base, quantity)
        if reference.empty or own.empty:
            continue
        own = own.reindex(reference.index)
        change = pd.Series(scores.relative_error(own["estimate"].to_numpy(), reference.to_numpy()))
        rows.append(
            {
                "quantity": quantity,
                "year": own.index[-1],
                **own.iloc[-1],
                "change": change.iloc[-1],
                "least_ratio": 1 + change.min(),
                "greatest_ratio": 1 + change.max(),
            }
        )
    return rows


def _msy_rows(fit: Assessment, base: Assessment) -> list[dict[str, Any]]:
    if "msy" not in fit.reference_points:
        return []
    return [_against("msy", fit.reference_points["msy"], base.reference_points.get("msy"))]


def _abc_rows(
    abc: pd.DataFrame | None, base_abc: pd.DataFrame | None, fit: Assessment, base: Assessment
) -> list[dict[str, Any]]:
    if abc is None:
        return []
    value = abc.iloc[0].to_dict()
    scale = units.factor("abc", fit.stock.config.units, base.stock.config.units)
    value |= {column: value[column] * scale for column in VALUE_COLUMNS}
    return [_against("abc", value, None if base_abc is None else base_abc.iloc[0].to_dict())]


def _against(
    quantity: str, value: Mapping[str, Any], base: Mapping[str, Any] | None
) -> dict[str, Any]:
    estimate, reference = value["estimate"], base["estimate"] if base else None
    change = estimate / reference - 1 if estimate is not None and reference else np.nan
    return {"quantity": quantity, **value, "change": change}


def _entry(refit: Refit, overrides: Mapping[str, Any], table: pd.DataFrame) -> dict[str, Any]:
    rows = table.loc[table["scenario"] == refit.name, _COLUMNS].set_index("quantity")
    state = {"status": refit.status, "verdict": refit.verdict, "overrides": dict(overrides)}
    return {**state, **rows.to_dict("index")}


def _fixed_values(base: Assessment) -> Iterator[Message]:
    config = base.stock.config
    rule = config.projection.rule
    levels = (rule.f_target, rule.ssb_target, rule.ssb_limit, rule.ssb_ban)
    if config.recruitment.fixed or any(level and level.value for level in levels):
        yield note(
            "fixed_values",
            "The config gives stock-recruit parameters or levels of the control rule as numbers. "
            "They stay the same in every scenario, though the stock's scale does not.",
        )
