"""Whether the config asks for each index that is fitted."""

from collections.abc import Collection
from typing import NamedTuple

from stockstan.errors import InputError
from stockstan.inputs.cells import fold
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.text import did_you_mean, listing


class Unlisted(NamedTuple):
    """The series of a table for which the config gives no `series`."""

    source: str
    names: list[str]
    plain: bool  # the table itself calls them indices, or has no other numbers


def listed(names: Collection[str], wanted: Collection[str], source: str) -> list[str]:
    """Those of a table's series that its `series` option lists; without one, all."""
    for name in wanted:
        if fold(name) not in map(fold, names):
            message = f"`series` names `{name}`, but the series are {listing(names, most=20)}."
            raise InputError(f"{source}: {message}{did_you_mean(name, names)}")
    return [name for name in names if not wanted or fold(name) in map(fold, wanted)]


def unnamed_doubt(table: Unlisted, named: Collection[str]) -> list[str]:
    """A warning for the series that would be fitted only because they are in the file."""
    known = set(map(fold, named))
    unnamed = [name for name in table.names if fold(name) not in known]
    if not unnamed or (table.plain and unnamed == table.names):
        return []
    hint = ""
    if len(unnamed) > 1 and all(name.rstrip("+").isdecimal() for name in unnamed):
        hint = " If they are months, head them Jan, Feb and so on; if ages, add `index: NAME`."
    return [
        Doubt(
            f"{table.source}: fitted as an index with the default settings, although the config "
            f"does not name it: {listing(unnamed, most=20)}. List the series to use, as in "
            f"`series: [{table.names[0]}]` beside `file`, or give each an entry under `indices`."
            + hint
        )
    ]
