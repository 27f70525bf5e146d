"""Ages and years in the config that may not be those that were meant."""

from collections.abc import Iterator

from stockstan.arrays import runs_of
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.schema.base import Section, Span
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing


def check(stock: Stock) -> list[str]:
    pairs = [_pair(key, span) for key, span in _spans(stock.config, "") if _is_pair(span)]
    return pairs + [remark for name in stock.index_names for remark in _idle_years(stock, name)]


def _spans(value: object, key: str) -> Iterator[tuple[str, Span]]:
    """Every range in the config. Groups are lists by nature, and are left out."""
    if isinstance(value, Span):
        yield key[1:], value
    elif isinstance(value, Section | dict):
        for name, inner in dict(value).items():
            if not str(name).endswith("_groups"):
                yield from _spans(inner, f"{key}.{name}")


def _is_pair(span: Span) -> bool:
    return len(span.named) == 2 and span.named[1] - span.named[0] > 1


def _pair(key: str, span: Span) -> str:
    first, last = span.named
    whole, end = (f"{first}-{last}", last) if span.open_from is None else (f"{first}+", f"{last}+")
    text = f"{key}: this is {first} and {end} only. For those between them too, write `{whole}`."
    # Two odd years are often left out, but two ages or years are seldom all that is used.
    return text if key.endswith(".exclude_years") else Doubt(text)


def _idle_years(stock: Stock, name: str) -> Iterator[str]:
    """A year that is not even one of the stock's is a slip, such as 24 for 2024."""
    index, table = stock.index(name), stock.tables["indices"]
    own, years = set(table.loc[table["index"] == name, "year"]), _years(stock)
    outside = f"outside the years of the data, {years[0]}-{years[-1]}"
    excluded = index.exclude_years
    idle = [run for run in runs_of(excluded.listed) if not own.intersection(run)]
    if excluded.open_from is not None and excluded.open_from > max(own):
        idle.append([excluded.open_from])
    for run in idle:
        named = str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}"
        text = f"indices.{name}.exclude_years: {named} leaves nothing out, as"
        if set(run) & set(years):
            yield f"{text} the index has no value then."
        else:
            yield Doubt(f"{text} it is {outside}.")
    if breaks := [year for year in index.catchability_breaks if year not in years]:
        yield Doubt(f"indices.{name}.catchability_breaks: {listing(breaks)} is {outside}.")


def _years(stock: Stock) -> range:
    years = [*stock.tables["indices"]["year"]]
    years += [*stock.tables["catch"]["year"]] if "catch" in stock.tables else []
    years += [*stock.tables["catch_at_age"].index] if "catch_at_age" in stock.tables else []
    return range(min(years), max(years) + 1)
