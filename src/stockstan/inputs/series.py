"""Whether the config asks for each index that is fitted."""

from collections.abc import Collection
from typing import NamedTuple

from stockstan.errors import InputError
from stockstan.inputs.cells import fold
from stockstan.inputs.places import located
from stockstan.inputs.text import did_you_mean, listing
from stockstan.messages import Message, listed, phrase, warning


class Unlisted(NamedTuple):
    """The series of a table for which the config gives no `series`."""

    source: Message
    names: list[str]
    plain: bool  # the table itself calls them indices, or has no other numbers


def chosen(names: Collection[str], wanted: Collection[str], source: Message | str) -> list[str]:
    """Those of a table's series that its `series` option lists; without one, all."""
    for name in wanted:
        if fold(name) not in map(fold, names):
            message = f"`series` names `{name}`, but the series are {listing(names, most=20)}."
            raise InputError(f"{source}: {message}{did_you_mean(name, names)}")
    return [name for name in names if not wanted or fold(name) in map(fold, wanted)]


def unnamed_warnings(table: Unlisted, named: Collection[str]) -> list[Message]:
    """A warning for the series that would be fitted only because they are in the file."""
    known = set(map(fold, named))
    unnamed = [name for name in table.names if fold(name) not in known]
    if not unnamed or (table.plain and unnamed == table.names):
        return []
    said = warning(
        "unnamed_index",
        "fitted as an index with the default settings, although the config does not name it: "
        "{names}. List the series to use, as in `series: [{first}]` beside `file`, or give each "
        "an entry under `indices`.",
        names=listed(unnamed, most=20),
        first=table.names[0],
    )
    numbered = len(unnamed) > 1 and all(name.rstrip("+").isdecimal() for name in unnamed)
    hint = phrase("If they are months, head them Jan, Feb and so on; if ages, add `index: NAME`.")
    return [located(table.source, said, *[hint] * numbered)]
