"""The report's tables: estimates, catch options, assumptions and provenance."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.projection import KOBE, Scenario
from stockstan.advice.status import MSY_POINTS, has_other_msy, is_by_ices, is_plug_in, is_stochastic
from stockstan.advice.tables import by_year, scenarios_of
from stockstan.core.formats import (
    MISSING,
    interval,
    number,
    percent,
    with_interval,
    without_folders,
)
from stockstan.core.language import marked, tr
from stockstan.core.messages import Message
from stockstan.core.quantities import name_of
from stockstan.models.assessment import Assessment, Value
from stockstan.models.assumptions import assumptions_of
from stockstan.models.parameters import is_fixed, priors_of, standard_errors
from stockstan.models.stated_biology import selectivity
from stockstan.report import labels
from stockstan.report.figure import distinct_levels, f_ages, label_with_ages, quantities_of
from stockstan.report.fit import index_rule
from stockstan.report.labels import interval_name, label_of, paragraph, title_of, unit_of, worded
from stockstan.report.page import Block, Bullets, Code, Section, Table, Text

_ABOVE = {
    "ssb_msy": marked("> SSBmsy"),
    "ssb_target": marked("> target"),
    "ssb_limit": marked("> limit"),
    "ssb_ban": marked("> ban"),
}
_CHANGES = {
    "ssb_change_percent": marked("SSB change (%)"),
    "tac_change_percent": marked("TAC change (%)"),
    "advice_change_percent": marked("Advice change (%)"),
}
_HEADINGS = {
    marked("Tables"): marked("Table"),
    marked("Indices"): marked("Index"),
    marked("Biology"): marked("Quantity"),
    marked("Priors"): marked("Parameter"),
}
_MOST_OPEN = 20  # rows
_SETTING = re.compile(r"\b[a-z]+(?:[._][a-z]+)+\b", re.ASCII)


def key_figures(fit: Assessment) -> Section:
    blocks: list[Block] = []
    if quantities_of(fit.timeseries):
        blocks.append(Table(_latest(fit), _latest_caption(fit)))
    if fit.reference_points:
        blocks.append(Table(_values(fit, fit.reference_points), _points_caption(fit)))
    has_msy = "msy" in fit.reference_points or is_by_ices(fit)
    if not has_msy and "per_recruit" in fit.tables:
        text = tr("With no stock-recruit curve there is no MSY: reference points are per recruit.")
        blocks.append(Text(text, "note"))
    return Section(tr("Key figures"), blocks)


def parameters(fit: Assessment) -> Section:
    if not fit.parameters:
        return Section(tr("Parameters"), [])
    table = _values(fit, fit.parameters).rename(columns={tr("Quantity"): tr("Parameter")})
    if (column := interval_name(fit)) in table:
        table.loc[[is_fixed(fit, key) for key in fit.parameters], column] = tr("fixed")
    blocks: list[Block] = []
    if fit.method == "ml":
        table.insert(2, tr("Standard error"), _standard_errors(fit))
        blocks.append(Text(_likelihood(fit)))
    blocks.append(Table(table, tr("Parameter estimates"), folded=len(table) > 40))
    return Section(tr("Parameters"), blocks)


def msy_caption(fit: Assessment) -> str:
    """Why a shown fit has two MSYs; "" if it has one."""
    if is_stochastic(fit):
        return tr(
            "MSY and its levels are stochastic: they are long-run means of a stock that varies "
            "from year to year, with the advice's weights. The fitted equilibrium has no such "
            "variation."
        )
    if has_other_msy(fit) and is_by_ices(fit):
        return tr(
            "The advice rests on ICES's points. The fitted equilibrium has the fit's own curve and "
            "no variation, so its Fmsy differs."
        )
    if has_other_msy(fit):
        return tr(
            "MSY and its levels have the advice's weights and selectivity, which differ from "
            "those of the fitted equilibrium."
        )
    return ""


def summary_tables(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    """Those that this advice has. In a pool, `fit` is any of its fits, and gives the units."""
    if fit.stock.config.spec.is_rule:
        yield from index_rule.factor_tables(fit)
        return
    unit = unit_of(fit.stock, "catch")
    if advice.fits:
        title = tr("The fits of the pool: each one's own advice ({unit})", unit=unit)
        yield Table(_pooled_fits(advice), title)
    if advice.projection["option"].any():
        yield options_table(fit, advice, brief=bool(advice.ices))
    if (advice.has_rule and not advice.ices) or advice.settings["projection"]["catches"]:
        title = tr("Scenarios: means, and the chance that the last SSB is above each level")
        yield Table(_options_table(fit, advice), title)
    yield from _kobe_matrix(fit, advice)
    if advice.reference_points:
        yield Table(_level_table(fit, advice), _level_caption(fit, advice))


def with_scenarios(table: pd.DataFrame, advice: CatchAdvice, brief: bool = False) -> pd.DataFrame:
    """The index as a first column. A `brief` name does not say that it is without hatchery fish."""
    scenarios = scenarios_of(advice.projection)
    if brief:
        scenarios = {name: replace(one, hatchery=True) for name, one in scenarios.items()}
    named = table.rename(index=lambda name: scenarios[name].label.worded())
    return named.rename_axis(tr("Scenario")).reset_index()


def projected_name(fit: Assessment, quantity: str) -> str:
    """A projection gives probabilities and means."""
    label = label_of(fit.stock, quantity)
    return label if quantity.startswith("p_") else tr("Mean: {name}", name=label)


def compared_levels(advice: CatchAdvice) -> list[str]:
    """A pool may have the chances of being above levels whose values it cannot pool."""
    if "ssb" not in advice.not_pooled:
        return list(distinct_levels(advice))
    there = advice.projection["quantity"].unique()
    levels = [name.removeprefix("p_above_") for name in there if name.startswith("p_above_")]
    target_is_msy = advice.settings["projection"]["rule"]["ssb_target"]["percent_of_msy"] == 100
    return [name for name in levels if name != "ssb_msy" or not target_is_msy]


def by_stocking(advice: CatchAdvice) -> list[pd.DataFrame]:
    """The projection's rows as the stock is stocked now, then any without hatchery fish."""
    rows = advice.projection
    return [rows[rows["hatchery"]], rows[~rows["hatchery"]]] if advice.hatchery_recruits else [rows]


def options_table(fit: Assessment, advice: CatchAdvice, brief: bool = False) -> Table:
    """A `brief` one fits a console, as it leaves out the landings and discards."""
    unit, table = unit_of(fit.stock, "catch"), ices_options(fit, advice)
    title = tr("Catch options for {year}: medians ({unit})", year=advice.year, unit=unit)
    if advice.ices:
        for name in table.columns.intersection(list(map(tr, _CHANGES.values()))):
            table[name] = [labels.signed_percent(x / 100).removesuffix("%") for x in table[name]]
    if brief:
        table = table.drop(columns=[name_of("landings"), name_of("discards")], errors="ignore")
    elif advice.ices and name_of("landings") in table:
        title = tr("{title}. The medians of landings and discards need not add up.", title=title)
    return Table(table, title)


def ices_options(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    table = advice.catch_options().dropna(axis=1, how="all")
    if advice.ices:
        table["option"] = [_option_name(advice, name) for name in table["option"]]
        table["p_below_blim"] = table.pop("p_below_blim").map(percent)
        if table["ssb"].nunique() == 1:  # it stands among the assumptions
            del table["ssb"]
    split = (advice.projection["quantity"] == "landings").any()
    table = table.drop(columns=["year", *([] if split else ["landings", "discards"])])
    titles = {
        "option": tr("Option"),
        **{key: name_of(key) for key in ("catch", "landings", "discards")},
        "fishing_mortality": f"F({ages})" if (ages := f_ages(fit)) else "F",
        "ssb": tr("SSB {year}", year=advice.year),
        "next_ssb": tr("SSB {year}", year=advice.year + 1),
        **{key: tr(title) for key, title in _CHANGES.items()},
        "p_below_blim": tr("Below Blim"),
    }
    return table.rename(columns=titles)


def _option_name(advice: CatchAdvice, name: str) -> str:
    said, label = (*advice.notes, *advice.warnings), Scenario(option=name).label.worded()
    missed = [one["option"] for one in said if one.topic == "option_out_of_reach"]
    return tr("{option} (out of reach)", option=label) if name in missed else label


def assumptions(fit: Assessment) -> Section:
    blocks: list[Block] = []
    table = assumptions_of(fit.stock, priors_of(fit))
    for section, rows in table.groupby("section", sort=False):
        items = [_item(section, item) for item in rows["item"]]
        taken = [_taken_as(section, text) for text in worded(rows["understood"])]
        frame = pd.DataFrame({tr(_HEADINGS[section]): items, tr("Taken as"): taken})
        if rows["median"].notna().any():
            frame[tr("Median")] = rows["median"].to_numpy()
            frame[tr("95% range")] = [interval(row) for _, row in rows.iterrows()]
        blocks.append(Table(frame, tr(section), folded=len(frame) > _MOST_OPEN))
    return Section(tr("Assumptions"), blocks)


def notes(fit: Assessment) -> Section:
    items = worded(dict.fromkeys([*fit.stock.notes, *fit.notes]))
    return Section(tr("Notes on the data"), [Bullets(items)] if items else [])


def provenance(fit: Assessment) -> Section:
    stock = fit.stock
    facts = [tr("{name}: {text}", name=name, text=fact) for name, fact in _facts(fit)]
    settings = _flattened(
        without_folders(stock.config.model_dump(mode="json", exclude_defaults=True))
    )
    table = pd.DataFrame(settings, columns=[tr("Key"), tr("Value")])
    caption = tr("Settings that differ from the defaults")
    blocks: list[Block] = [Bullets(facts), Table(table, caption, folded=True)]
    if stock.hashes:
        table = pd.DataFrame(without_folders(stock.hashes).items(), columns=[tr("File"), "SHA-256"])
        blocks.append(Table(table, tr("Input files"), folded=True))
    return Section(tr("Provenance"), blocks)


def _latest_caption(fit: Assessment) -> str:
    caption = tr("The latest estimates.")
    if name := interval_name(fit):
        caption = tr("The latest estimates, each with its {interval}.", interval=name)
    if "observations" in fit.tables and (fit.tables["observations"]["kind"] == "catch").any():
        caption = paragraph(caption, tr("Catch is the model's estimate, not the reported figure."))
    if "f_ratio" in quantities_of(fit.timeseries) and fit.stock.config.spec.by_age:
        own = tr("The ratios allow for the year's own selectivity, and the MSY levels do not.")
        caption = paragraph(caption, own)
    return caption


def _points_caption(fit: Assessment) -> str:
    parts = [tr("Reference points.")]
    if ages := f_ages(fit):
        parts.append(tr("F is the mean of ages {ages}.", ages=ages))
    if selectivity(fit.stock):
        parts.append(tr("F is that of fully selected fish."))
    parts.append(msy_caption(fit))
    if is_plug_in(fit):
        plug_in = tr("Estimates follow from the parameters' medians, intervals from every draw.")
        if has_other_msy(fit):
            plug_in = tr("That equilibrium follows from the parameters' medians.")
        parts.append(plug_in)
    return paragraph(*parts)


def _level_caption(fit: Assessment, advice: CatchAdvice) -> str:
    parts = [tr("Reference points of the advice.")]
    if advice.fits and advice.msy_method == "stochastic":
        parts.append(tr("MSY is stochastic."))
    if advice.draws > 1 and advice.msy_method and not (advice.fits or has_other_msy(fit)):
        parts.append(tr("Each is a median of draws, so it can differ from the fit's estimate."))
    if advice.draws > 1 and fit.method == "ml" and not (advice.fits or advice.ices):
        parts.append(tr("Their intervals leave out the errors of the parameters."))
    return paragraph(*parts)


def _likelihood(fit: Assessment) -> str:
    return tr(
        "The log likelihood is {value:.2f} with {count} estimated parameters, so AIC is {aic:.2f}. "
        "Each standard error is on the scale in brackets.",
        value=fit.diagnostics["log_likelihood"],
        count=fit.diagnostics["estimated_parameters"],
        aic=fit.diagnostics["aic"],
    )


def _standard_errors(fit: Assessment) -> list[str]:
    cells = {
        name: tr("at a bound") if np.isnan(error) else f"{number(error, 2)} ({scale})"
        for name, error, scale in standard_errors(fit).itertuples()
    }
    return [cells.get(name, "") for name in fit.parameters]


def _latest(fit: Assessment) -> pd.DataFrame:
    """Each quantity in the last year that has it, beside its forecast."""
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    for key in quantities_of(fit.timeseries):
        values = fit.series(key)
        year = values["estimate"].last_valid_index()
        cells[label_with_ages(fit, key)][str(year)] = with_interval(values.loc[year])
    for key, value in fit.forecast.items():
        if isinstance(value, Mapping):
            column = tr("Forecast for {year}", year=fit.forecast["year"])
            cells[label_with_ages(fit, key)][column] = with_interval(value)
    table = pd.DataFrame(list(cells.values()), list(cells)).sort_index(axis="columns")
    return table.fillna("").rename_axis(tr("Quantity")).reset_index()


def _values(fit: Assessment, values: Mapping[str, Value]) -> pd.DataFrame:
    """A table of Values, without the columns that would be empty."""
    columns = {
        tr("Quantity"): [title_of(fit.stock, key) for key in values],
        tr("Estimate"): [number(value["estimate"]) for value in values.values()],
        interval_name(fit) or tr("95% interval"): [interval(value) for value in values.values()],
        tr("Unit"): [unit_of(fit.stock, key) for key in values],
    }
    return pd.DataFrame({name: c for name, c in columns.items() if set(c) - {"", MISSING}})


def _level_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """The MSY levels of one fit stand once, among its key figures."""
    elsewhere = MSY_POINTS if advice.msy_method and not advice.fits else ()
    rows = [
        (_point_name(fit, name), value["estimate"], interval(value))
        for name, value in advice.reference_points.items()
        if name not in elsewhere
    ]
    table = pd.DataFrame(rows, columns=["", tr("Value"), tr("95% interval")])
    return table.iloc[:, :2] if (table.iloc[:, 2] == MISSING).all() else table


def _options_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """A row a scenario: the fishing of the ABC's year, and the stock in the last year."""
    rows, unit = by_stocking(advice)[0], unit_of(fit.stock, "catch")
    last = rows["year"].max()
    wanted = {
        tr("Catch {year} ({unit})", year=advice.year, unit=unit): ("catch", advice.year),
        name_of("f_over_current_f"): ("f_over_current_f", advice.year),
        tr("SSB {year} ({unit})", year=last, unit=unit): ("ssb", last),
        **{tr(_ABOVE[name]): (f"p_above_{name}", last) for name in compared_levels(advice)},
    }
    columns = {
        title: table[year].map(percent) if quantity.startswith("p_") else table[year]
        for title, (quantity, year) in wanted.items()
        if not (table := by_year(rows, quantity)).empty
    }
    return with_scenarios(pd.DataFrame(columns), advice)


def _point_name(fit: Assessment, name: str) -> str:
    if name in ("f_target", "f_msy") and (ages := f_ages(fit)):
        unit = unit_of(fit.stock, name)
        return tr("{name}, ages {ages} ({unit})", name=name_of(name), ages=ages, unit=unit)
    return label_of(fit.stock, name)


def _pooled_fits(advice: CatchAdvice) -> pd.DataFrame:
    rows = [
        {
            tr("Fit"): own["name"],
            tr("Model"): own["model"],
            tr("Weight"): percent(own["weight"]),
            tr("Verdict"): labels.state_name(own["verdict"]),
            "MSY": own["reference_points"].get("msy", {}).get("estimate"),
            tr("ABC (90% interval)"): with_interval(own["abc"]),
        }
        for own in advice.fits
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def _kobe_matrix(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    by_ssb = advice.settings["reference_points"]["kobe"] == "spr"
    stock = tr("SSB > SSBmsy") if by_ssb else "B > Bmsy"
    rows = by_stocking(advice)[0]
    catches = rows.groupby("scenario")["fixed_catch"].first()
    events = (stock, "F < Fmsy", tr("{stock} and F < Fmsy", stock=stock))
    for quantity, event in zip(KOBE, events, strict=True):
        if not (table := by_year(rows, quantity)).empty:
            table = table.map(percent).rename(columns=str)
            table.insert(0, label_of(fit.stock, "catch"), catches.map(number))
            yield Table(table, tr("Kobe II matrix: the chance that {event}", event=event))


def _taken_as(section: str, text: str) -> str:
    """The biology names the config's keys and values that it came from: show them as such."""
    return _SETTING.sub(r"`\g<0>`", text) if section == "Biology" else text


def _item(section: str, item: str | Message) -> str:
    """Tables and priors go by their config keys, and an index by the user's name for it."""
    if isinstance(item, Message):
        return item.worded()
    return item if section == "Indices" else Code(item)


def _facts(fit: Assessment) -> Iterator[tuple[str, str]]:
    yield tr("Model"), tr(fit.stock.config.spec.title)
    yield tr("Config"), fit.stock.source
    if fit.method == "ml":
        how = tr("maximum likelihood, with the states integrated out by Laplace's approximation")
        intervals = tr(
            "from standard errors where there are any, and otherwise from draws of the normal "
            "approximation at the maximum"
        )
        yield from ((tr("Method"), how), (tr("Intervals"), intervals))
    elif fit.method:
        yield tr("Method"), tr(labels.METHODS[fit.method])
    if "chains" in fit.diagnostics:
        yield tr("Engine"), f"`{fit.engine}` {fit.diagnostics.get('engine_version', '')}".strip()
        yield tr("Draws"), _draws(fit)
    if fit.draws is not None:
        yield tr("Seed"), str(fit.stock.config.sampler.seed)
    yield tr("Report written by"), f"stockstan {version('stockstan')}"


def _draws(fit: Assessment) -> str:
    text = tr(
        "{draws:,} from {chains} chains, after {warmup:,} warm-up iterations each, thinned by "
        "{thin}",
        **{name: fit.diagnostics[name] for name in ("draws", "chains", "warmup", "thin")},
    )
    return tr("{draws} (a quick run)", draws=text) if fit.stock.config.sampler.quick else text


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield Code(f"{prefix}{key}"), Code(text)
