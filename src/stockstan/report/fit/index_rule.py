"""An index rule: its answer, the index with its levels, and each factor of the catch."""

from collections.abc import Iterator
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.advice.abc import CatchAdvice
from stockstan.core.formats import lowered, number, percent
from stockstan.core.language import marked, tr
from stockstan.inputs.config.model_keys import IndexRule
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.data_limited.index_rule import rules
from stockstan.models.data_limited.index_rule.data import Series, series_of
from stockstan.models.data_limited.index_rule.model import KEY, Record
from stockstan.report.figure import BLUE, GREEN, GREY, INK, ORANGE, RED, shortened, yearly_axes
from stockstan.report.labels import label_of, signed_percent, unit_of
from stockstan.report.page import Block, Panel, Plot, Section, Table, Text, Tile, Tiles

_RULES = {"fra_type_2": marked("FRA's type 2 rule"), "ices_rb": marked("ICES's rb rule")}
# As the levels of SSB are drawn.
_LEVELS = {
    "target": (marked("Target level"), GREEN, "--"),
    "limit_level": (marked("Limit level"), ORANGE, "-."),
    "ban": (marked("Fishing-ban level"), RED, ":"),
}
Factor = tuple[str, float, str]  # its name, its value, and how it is found


def own_headline(fit: Assessment) -> str:
    """The answer of a fit that is an index rule; "" for any other."""
    if (record := fit.diagnostics.get(KEY)) is None:
        return ""
    fields = _fields(fit.stock, record)
    if _is_rb(record):
        return tr(
            "Advised catch for each of {years}: {catch}, by {rule} on index {index}.", **fields
        )
    return tr("ABC for {years}: {catch}, by {rule} on index {index}.", **fields)


def own_sections(fit: Assessment, verdict: Text) -> list[Section]:
    """The summary and the factors of a fit that is an index rule; none for any other."""
    if (record := fit.diagnostics.get(KEY)) is None:
        return []
    stock, series = fit.stock, series_of(fit.stock, record["index"])
    tiles, answer = Tiles(list(_tiles(stock, record, series))), Text(own_headline(fit), "note")
    return [
        Section(tr("Summary"), [verdict, tiles, answer, _plot(stock, record, series)]),
        Section(tr("Index rule"), _details(stock, record, series)),
    ]


def factor_tables(fit: Assessment) -> list[Table]:
    """For the console: one for a fit that is an index rule."""
    return [_factors(fit.stock, fit.diagnostics[KEY])] if KEY in fit.diagnostics else []


def comparison(stock: Stock, record: Record | None) -> str:
    """To follow the ABC of a fit whose size comes from its priors."""
    if record is None:
        return ""
    fields = _fields(stock, record)
    if _is_rb(record):
        fields["catch"] = tr("{catch} a year", catch=fields["catch"])
    return tr(
        "The stock's size comes from the priors. For comparison, {rule} needs no size, and on "
        "index {index} gives {catch} for {years}.",
        **fields,
    )


def beside(stock: Stock, advice: CatchAdvice | None) -> list[Section]:
    """The section that follows the advice of such a fit."""
    if advice is None or (record := advice.index_rule) is None:
        return []
    series = series_of(stock, record["index"])
    lead: list[Block] = [Text(comparison(stock, record), "note"), _plot(stock, record, series)]
    return [Section(tr("Index rule"), [*lead, *_details(stock, record, series)])]


def sheets(fit: Assessment, advice: CatchAdvice | None) -> dict[str, pd.DataFrame]:
    """For the workbook, of a fit that is an index rule or has one beside its ABC."""
    if (record := advice.index_rule if advice else fit.diagnostics.get(KEY)) is None:
        return {}
    by_year = _by_year(fit.stock, series_of(fit.stock, record["index"]))
    return {tr("Index rule"): _factors(fit.stock, record).frame, tr("Catch and index"): by_year}


def _details(stock: Stock, record: Record, series: Series) -> list[Block]:
    limits = tr(
        "The rule follows the trend of one index. It does not estimate the stock's size or MSY, "
        "and its catch has no interval. It is only as good as the index, and as the catch that it "
        "starts from."
    )
    by_year = Table(_by_year(stock, series), tr("Catch and index"), folded=True)
    return [_factors(stock, record), Text(limits), by_year]


def _by_year(stock: Stock, series: Series) -> pd.DataFrame:
    catch = label_of(stock, "catch")
    return pd.DataFrame(
        {tr("Year"): series.years, catch: series.catch, tr("Abundance index"): series.index}
    )


def _factors(stock: Stock, record: Record) -> Table:
    keys = IndexRule.model_validate(record["settings"])
    factors = _rb_factors if _is_rb(record) else _type_2_factors
    rows = [*factors(stock, record, keys), *_result(stock, record, keys)]
    frame = pd.DataFrame(rows, columns=[tr("Factor"), tr("Value"), tr("How it is found")])
    caption = tr("{rule}, step by step", rule=tr(_RULES[record["rule"]]))
    return Table(frame, caption)


def _is_rb(record: Record) -> bool:
    return record["rule"] == "ices_rb"


def _fields(stock: Stock, record: Record) -> dict[str, str]:
    years = str(record["year"])
    if record["last_year"] > record["year"]:
        years = tr("{first} and {second}", first=record["year"], second=record["last_year"])
    return {
        "years": years,
        "catch": f"{number(record['abc']['estimate'])} {unit_of(stock, 'catch')}",
        "rule": tr(_RULES[record["rule"]]),
        "index": _index_name(stock, record),
    }


def _index_name(stock: Stock, record: Record) -> str:
    return shortened(stock.index(record["index"]).label or record["index"], 40)


def _in_unit(stock: Stock, name: str) -> str:
    return tr("{name} ({unit})", name=name, unit=unit_of(stock, "catch"))


def _catch_name(record: Record) -> str:
    return tr("Advised catch") if _is_rb(record) else tr("ABC")


def _start_name(record: Record) -> str:
    if not (years := record["start_years"]):
        return tr("Last advice")
    return tr("Mean catch, {years}", years="-".join(map(str, sorted({years[0], years[-1]}))))


def _tiles(stock: Stock, record: Record, series: Series) -> Iterator[Tile]:
    abc, last = record["abc"]["estimate"], series.index_years[-1]
    year = record["year"] - rules.LAG
    bases = {_start_name(record): record["start"]}
    bases[tr("{name}, {year}", name=tr("Catch"), year=year)] = series.catch[year - series.years[0]]
    changes = [
        tr("{change} from the {base}", change=signed_percent(abc / base - 1), base=lowered(name))
        for name, base in bases.items()
        if base > 0
    ]
    title = _in_unit(stock, _catch_name(record))
    yield Tile(
        tr("{name}, {year}", name=title, year=_fields(stock, record)["years"]), number(abc), changes
    )
    yield Tile(_in_unit(stock, _start_name(record)), number(record["start"]))
    if _is_rb(record):
        yield Tile(tr("Trend of the index, r"), number(record["ratio"]))
        title = tr("{name}, {year}", name=tr("Index over its trigger"), year=last)
        yield Tile(title, number(record["last_index"] / record["trigger"]))
        return
    keys = IndexRule.model_validate(record["settings"])
    levels = [
        tr("{name}: {text}", name=tr(name), text=percent(getattr(keys, key)))
        for key, (name, *_) in _LEVELS.items()
        if getattr(keys, key)
    ]
    title = tr("{name}, {year}", name=tr("Level of the stock"), year=last)
    yield Tile(title, f"{record['level']:.1%}", levels)


def _type_2_factors(stock: Stock, record: Record, keys: IndexRule) -> Iterator[Factor]:
    used = tr("Of all its years")
    if keys.reference_years is not None:
        used = tr("Of `index_rule.reference_years`")
    yield tr("Last index"), record["last_index"], ""
    yield tr("Mean of the index"), record["mean"], used
    yield tr("SD of the index"), record["sd"], used
    how = tr("The share of a normal distribution with that mean and SD below the last index")
    yield tr("Level of the stock, D"), record["level"], how
    how = tr("The mean relative change between years")
    yield tr("Variation of the index, AAV"), record["aav"], how
    alpha = f"exp(k (D - {keys.target:g}))"
    if record["k"] is None:
        alpha = tr("D is not above the fishing-ban level")
    else:
        yield tr("Slope, k"), record["k"], _slope(record, keys)
    yield tr("Catch factor, alpha"), record["alpha"], alpha
    yield tr("Beta"), keys.beta, ""
    yield _in_unit(stock, _start_name(record)), record["start"], ""


def _slope(record: Record, keys: IndexRule) -> str:
    (d1, d2, d3), limit = keys.deltas, f"{keys.limit_level:.4g}"
    if record["level"] >= keys.limit_level:
        return tr("D is not below the limit level, {limit}", limit=limit)
    return f"{d1:g} + {d2:g} (1 + AAV^2)^{d3:g} ({limit} - D) / (D - {keys.ban:g})"


def _rb_factors(stock: Stock, record: Record, keys: IndexRule) -> Iterator[Factor]:
    yield _in_unit(stock, _start_name(record)), record["start"], ""
    yield tr("Recent index, A"), record["recent"], tr("The mean of the last 2 values")
    yield tr("Earlier index, B"), record["earlier"], tr("The mean of the 3 before them")
    yield tr("Trend of the index, r"), record["ratio"], "A / B"
    yield tr("Last index"), record["last_index"], ""
    how = tr("1.4 times the least index")
    if keys.reference_years is not None:
        how = tr("1.4 times the least index of `index_rule.reference_years`")
    yield tr("Trigger"), record["trigger"], tr("As given") if keys.trigger else how
    yield tr("Safeguard, b"), record["safeguard"], tr("The last index over the trigger, at most 1")
    yield tr("Precautionary multiplier, m"), keys.multiplier, ""


def _result(stock: Stock, record: Record, keys: IndexRule) -> Iterator[Factor]:
    abc, name = record["abc"]["estimate"], _in_unit(stock, _catch_name(record))
    product = tr("Mean catch x alpha x beta")
    if _is_rb(record):
        product = tr("{start} x r x b x m", start=_start_name(record))
        if record["safeguard"] < 1:
            product = tr("{product}, with no cap below the trigger", product=product)
    if abc == record["uncapped"]:
        yield name, abc, product
        return
    yield _in_unit(stock, tr("Catch before the cap")), record["uncapped"], product
    cap = keys.catch_change or rules.ICES_CHANGE
    change = f"-{cap.down:g}%" if abc > record["uncapped"] else f"+{cap.up:g}%"
    base = _start_name(record) if _is_rb(record) else tr("Last catch")
    yield name, abc, tr("At the cap: {base} {change}", base=base, change=change)


def _plot(stock: Stock, record: Record, series: Series) -> Plot:
    keys = IndexRule.model_validate(record["settings"])
    panels: list[Panel] = [partial(x, stock, record, series) for x in (_index, _catch)]
    if not _is_rb(record):
        panels.append(partial(_curve, record, keys))
    return Plot("index_rule", "", panels, len(panels), 3.0, 0.7)


def _index(stock: Stock, record: Record, series: Series, ax: Axes) -> None:
    ax.plot(series.years, series.index, "o-", color=INK, linewidth=1)
    if _is_rb(record):
        ax.axhline(record["trigger"], color=ORANGE, linestyle="-.", label=tr("Trigger"))
        years = series.index_years[-rules.RECENT - rules.EARLIER :]
        means = (
            (years[-rules.RECENT :], "recent", GREEN, tr("Recent index, A")),
            (years[: rules.EARLIER], "earlier", RED, tr("Earlier index, B")),
        )
        for own, key, color, label in means:
            ax.hlines(record[key], own[0] - 0.4, own[-1] + 0.4, color, linewidth=2.2, label=label)
    else:
        keys, normal = (
            IndexRule.model_validate(record["settings"]),
            NormalDist(record["mean"], record["sd"]),
        )
        for key, (name, color, dashes) in _LEVELS.items():
            if level := getattr(keys, key):
                ax.axhline(normal.inv_cdf(level), color=color, linestyle=dashes, label=tr(name))
    title = tr("{name}: {text}", name=tr("Abundance index"), text=_index_name(stock, record))
    yearly_axes(ax, zero=True, ticks=5, title=title)


def _catch(stock: Stock, record: Record, series: Series, ax: Axes) -> None:
    ax.bar(series.years, series.catch, color=GREY, alpha=0.55, linewidth=0)
    start, label = record["start"], _start_name(record)
    if years := record["start_years"]:
        ax.hlines(start, years[0] - 0.4, years[-1] + 0.4, INK, linewidth=2, label=label)
    else:
        ax.plot(record["year"] - 1, start, "D", color=INK, markersize=4.5, label=label)
    advised = np.arange(record["year"], record["last_year"] + 1)
    ax.bar(advised, record["abc"]["estimate"], color=BLUE, label=_catch_name(record))
    yearly_axes(ax, zero=True, ticks=5, title=tr("Catch"), ylabel=unit_of(stock, "catch"))


def _curve(record: Record, keys: IndexRule, ax: Axes) -> None:
    levels = np.linspace(0, 1, 201)
    alphas = [rules.catch_factor(keys, level, record["aav"])[1] for level in levels]
    ax.plot(100 * levels, alphas, color=INK)
    for key, (_, color, dashes) in _LEVELS.items():
        if level := getattr(keys, key):
            ax.axvline(100 * level, color=color, linestyle=dashes)
    ax.plot(100 * record["level"], record["alpha"], "o", color=BLUE, markersize=7, clip_on=False)
    ax.set(title=tr("Catch factor, alpha"), xlabel=tr("Level of the stock (%)"), ylim=(0, None))
