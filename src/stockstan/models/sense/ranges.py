"""Ages and years in the config that may not be those that were meant."""

from collections.abc import Iterator

from stockstan.arrays import runs_of
from stockstan.inputs.schema.base import Section, Span
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, listed, note, phrase, warning


def check(stock: Stock) -> list[Message]:
    pairs = [_pair(key, span) for key, span in _spans(stock.config, "") if _is_pair(span)]
    return pairs + [said for name in stock.index_names for said in _unused_years(stock, name)]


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


def _pair(key: str, span: Span) -> Message:
    first, last = span.named
    whole, end = (f"{first}-{last}", last) if span.open_from is None else (f"{first}+", f"{last}+")
    found = warning(
        "pair_for_range",
        "{key}: this is {first} and {end} only. For those between them too, write `{whole}`.",
        key=key,
        first=first,
        end=end,
        whole=whole,
    )
    # Two odd years are often left out, but two ages or years are seldom all that is used.
    return found.as_("note") if key.endswith(".exclude_years") else found


def _unused_years(stock: Stock, name: str) -> Iterator[Message]:
    """A year that is not even one of the stock's is a mistake, such as 24 for 2024."""
    index, table = stock.index(name), stock.tables["indices"]
    own, years = set(table.loc[table["index"] == name, "year"]), _years(stock)
    span, excluded = f"{years[0]}-{years[-1]}", index.exclude_years
    unused = [run for run in runs_of(excluded.listed) if not own.intersection(run)]
    if excluded.open_from is not None and excluded.open_from > max(own):
        unused.append([excluded.open_from])
    outside = phrase("it is outside the years of the data, {span}", span=span)
    for run in unused:
        within = set(run) & set(years)
        named = run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}"
        yield note(
            "nothing_excluded",
            "indices.{index}.exclude_years: {years} leaves nothing out, as {cause}.",
            index=name,
            years=named,
            cause=phrase("the index has no value then") if within else outside,
        ).as_("note" if within else "warning")
    if breaks := [year for year in index.catchability_breaks if year not in years]:
        yield warning(
            "break_outside_data",
            "indices.{index}.catchability_breaks: {years} is outside the years of the data, "
            "{span}.",
            index=name,
            years=listed(breaks),
            span=span,
        )


def _years(stock: Stock) -> range:
    years = [*stock.tables["indices"]["year"]]
    years += [*stock.tables["catch"]["year"]] if "catch" in stock.tables else []
    years += [*stock.tables["catch_at_age"].index] if "catch_at_age" in stock.tables else []
    return range(min(years), max(years) + 1)
