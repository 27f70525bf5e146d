"""The sensitivity analysis: the config's scenarios and the built-in ones, against the base."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.advice.simulations import dynamic_model, has_rule
from stockstan.core.formats import without_folders
from stockstan.core.language import marked
from stockstan.core.messages import Message, cause_of, note, phrase, verbatim
from stockstan.errors import InputError, StockstanError
from stockstan.evaluation import result
from stockstan.evaluation.jobs import Job, stock_key
from stockstan.evaluation.overrides import Abc, Overrides
from stockstan.evaluation.peels import usable
from stockstan.evaluation.result import BASE, WITH_RATIOS, EvaluationResult, Refit
from stockstan.inputs.load import with_overrides
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.models.peel import without_indices, without_mean_weight

_COLUMNS = ["quantity", "year", *VALUE_COLUMNS, "change", "least_ratio", "greatest_ratio"]


@dataclass(frozen=True)
class Scenario:
    label: Message
    stock: Stock
    overrides: Overrides

    @property
    def name(self) -> str:
        """What the files call it."""
        return str(self.label)


def scenarios(stock: Stock) -> tuple[list[Scenario], list[Message]]:
    """The scenarios, and a note on each built-in one that is not among them.

    A scenario of the config that cannot be fitted is an error.
    """
    chosen = [_configured(stock, name) for name in stock.config.sensitivity]
    seen = {stock_key(s.stock): s.label for s in chosen} | {stock_key(stock): phrase(BASE)}
    notes = []
    for name, overrides, build in _built_in(stock):
        try:
            changed = build()
            models.check(changed)
        except InputError as error:
            template = marked('"{name}" does not apply to this stock: {why}')
            notes.append(note("skipped_scenario", template, name=name, why=cause_of(error)))
            continue
        if same := seen.get(stock_key(changed)):
            template = marked('"{name}" is the same as "{same}".')
            notes.append(note("same_scenario", template, name=name, same=same))
            continue
        taken = str(name) in stock.config.sensitivity
        label = phrase("{scenario} (built in)", scenario=name) if taken else name
        seen[stock_key(changed)] = label
        chosen.append(Scenario(label, changed, overrides))
    return chosen, notes


def jobs(scenarios: Sequence[Scenario], rule: Overrides) -> list[Job]:
    """`rule` is what the saved advice set apart from the config. A scenario's own keys win."""

    def abc(own: Overrides) -> Abc:
        paths = [f"{key}." for key in own]
        return Abc({k: x for k, x in rule.items() if not any(p.startswith(f"{k}.") for p in paths)})

    return [Job(one.label, one.stock, extract=abc(one.overrides)) for one in scenarios]


def summarise(
    base: Assessment,
    scenarios: Sequence[Scenario],
    refits: Sequence[Refit],
    notes: Sequence[Message],
    rule: Overrides,
) -> EvaluationResult:
    fitted = Refit.of(phrase(BASE), base)
    notes = [*notes, *_fixed_values(base)]
    try:
        base_abc = Abc(rule)(base)
    except StockstanError as error:
        base_abc = None
        notes.append(_no_advice(fitted, cause_of(error)))
    else:
        notes += [_no_advice(refit, why) for refit in refits if (why := refit.extract_error)]
        notes += _about_the_abcs(base, rule, int(base_abc["year"].iloc[0]), refits)
    years = _last_shared_years([refit.fit for refit in (fitted, *refits) if refit.fit])

    shown, frames = [], []
    for refit, abc in [(fitted, base_abc), *((refit, refit.extract) for refit in refits)]:
        if refit.fit:
            fit = result.converted(refit.fit, base.stock.config.units)
            rows = _series_rows(fit, base, years)
            if "msy" in (points := fit.reference_points):
                rows.append(_against("msy", points["msy"], base.reference_points.get("msy")))
            rows += _abc_rows(abc, base_abc, fit, base)
            shown.append(replace(refit, fit=fit))
            frames.append(pd.DataFrame(rows).assign(scenario=refit.name, status=refit.status))
    table = result.stacked(frames, ["scenario", "status", *_COLUMNS])
    table = table.astype({"year": "Int64", **dict.fromkeys(_COLUMNS[2:], float)})
    table["verdict"] = table["scenario"].map({refit.name: refit.verdict for refit in shown})

    overrides = {scenario.name: scenario.overrides for scenario in scenarios}
    entries = {r.name: _entry(r, overrides.get(r.name, {}), table) for r in (fitted, *refits)}
    for name in overrides:
        entries[name]["built_in"] = name not in base.stock.config.sensitivity
    summary = {"base": entries.pop(BASE), "scenarios": entries}
    tables = {"sensitivity": table, "sensitivity_timeseries": result.all_series(shown, "scenario")}
    warnings = result.refit_warnings(refits, phrase("shown, but not to be trusted"))
    return result.against_base("sensitivity", summary, tables, [fitted, *refits], warnings, notes)


def _configured(stock: Stock, name: str) -> Scenario:
    if name == BASE:
        raise stock.config_error(f"sensitivity.{name}", "this names the unchanged fit; rename it")
    overrides = stock.config.sensitivity[name]
    try:
        if stock.folder is None and any(key.split(".")[0] == "data" for key in overrides):
            raise InputError("it names a data file, which saved results lack; give the config")
        changed = with_overrides(stock, overrides)
        models.check(changed)
        dynamic_model(changed)
    except InputError as error:
        raise stock.config_error(f"sensitivity.{name}", str(error)) from None
    return Scenario(verbatim(name), changed, overrides)


def _built_in(stock: Stock) -> Iterator[tuple[Message, Overrides, Callable[[], Stock]]]:
    scale = stock.config.biology.natural_mortality_scale
    settings = {
        "M -30%": {"biology.natural_mortality_scale": 0.7 * scale},
        "M +30%": {"biology.natural_mortality_scale": 1.3 * scale},
        **dynamic_model(stock).scenarios(stock),
    }
    for name, overrides in settings.items():
        yield phrase(name), overrides, partial(with_overrides, stock, overrides)
    for index in usable(stock)["index"].unique():
        yield phrase("without {index}", index=index), {}, partial(without_indices, stock, [index])
    if stock.fits_mean_weight:
        yield phrase("no mean weights"), {}, partial(without_mean_weight, stock)


def _no_advice(refit: Refit, why: Message) -> Message:
    return note("no_advice", "{name} gives no advice: {why}", name=refit.label, why=why)


def _about_the_abcs(
    base: Assessment, rule: Overrides, year: int, refits: Sequence[Refit]
) -> Iterator[Message]:
    kind = rule.get("projection.rule.kind", base.stock.config.projection.rule.kind)
    if kind == "ices":
        yield note("ices", "The ABCs on this page are the median catches under ICES's rule.")
    elif has_rule(base.stock) or rule:
        beta = rule.get("projection.rule.beta", base.stock.config.projection.rule.beta)
        yield note("beta", "The ABCs on this page are those at beta {beta:.12g}.", beta=beta)
    for refit in refits:
        if refit.extract is not None and (own := int(refit.extract["year"].iloc[0])) != year:
            template = marked("The ABC of {name} is for {own}, so it is not compared with {year}.")
            yield note("other_year", template, name=refit.label, own=own, year=year)


def _last_shared_years(fits: Sequence[Assessment]) -> dict[str, int]:
    """By quantity, among the fits that have it."""
    years = {}
    for quantity in WITH_RATIOS:
        if ends := [own.index.max() for fit in fits if len(own := fit.series(quantity))]:
            years[quantity] = min(ends)
    return years


def _series_rows(
    fit: Assessment, base: Assessment, years: Mapping[str, int]
) -> list[dict[str, Any]]:
    """Each quantity in its year of `years`, and its ratios to the base over all years."""
    rows = []
    for quantity in WITH_RATIOS:
        own, reference = fit.series(quantity), result.estimates(base, quantity)
        if reference.empty or own.empty:
            continue
        own = own.reindex(reference.index)
        change = pd.Series(result.relative_error(own["estimate"].to_numpy(), reference.to_numpy()))
        place = max(reference.index.searchsorted(years[quantity], "right") - 1, 0)
        last = {"year": own.index[place], **own.iloc[place], "change": change.iloc[place]}
        ratios = {"least_ratio": 1 + change.min(), "greatest_ratio": 1 + change.max()}
        rows.append({"quantity": quantity, **last, **ratios})
    return rows


def _abc_rows(
    abc: pd.DataFrame | None, base_abc: pd.DataFrame | None, fit: Assessment, base: Assessment
) -> list[dict[str, Any]]:
    if abc is None:
        return []
    value = abc.iloc[0].to_dict()
    scale = result.unit_factor("abc", fit.stock.config.units, base.stock.config.units)
    value |= {column: value[column] * scale for column in VALUE_COLUMNS}
    first = {} if base_abc is None else base_abc.iloc[0].to_dict()
    return [_against("abc", value, first if first.get("year") == value["year"] else None)]


def _against(
    quantity: str, value: Mapping[str, Any], base: Mapping[str, Any] | None
) -> dict[str, Any]:
    estimate, reference = value["estimate"], base["estimate"] if base else None
    change = estimate / reference - 1 if estimate is not None and reference else np.nan
    return {"quantity": quantity, **value, "change": change}


def _entry(refit: Refit, overrides: Mapping[str, Any], table: pd.DataFrame) -> dict[str, Any]:
    rows = table.loc[table["scenario"] == refit.name, _COLUMNS].set_index("quantity")
    state = {
        "status": refit.status,
        "verdict": refit.verdict,
        "overrides": without_folders(overrides),
    }
    return {**state, **rows.to_dict("index")}


def _fixed_values(base: Assessment) -> Iterator[Message]:
    config = base.stock.config
    rule = config.projection.rule
    levels = (rule.f_target, rule.ssb_target, rule.ssb_limit, rule.ssb_ban)
    ices = config.reference_points.ices
    adopted = ices and rule.is_ices and (ices.f_msy or isinstance(ices.blim, float))
    if config.recruitment.fixed or adopted or any(level and level.value for level in levels):
        yield note(
            "fixed_values",
            "The config gives stock-recruit parameters or levels of the control rule as numbers. "
            "They stay the same in every scenario, though the stock's scale does not.",
        )
