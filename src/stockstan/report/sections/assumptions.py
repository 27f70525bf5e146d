"""What was understood of the config and its tables: the table that `stockstan check` prints."""

import re

import pandas as pd

from stockstan.formats import interval
from stockstan.language import marked, tr
from stockstan.messages import Message
from stockstan.models.assessment import Assessment
from stockstan.models.assumptions import assumptions_of
from stockstan.models.parameters import priors_of
from stockstan.report.blocks import Block, Code, Section, Table
from stockstan.report.labels import worded

_HEADINGS = {
    marked("Tables"): marked("Table"),
    marked("Indices"): marked("Index"),
    marked("Biology"): marked("Quantity"),
    marked("Priors"): marked("Parameter"),
}
_MOST_OPEN = 20  # rows
_SETTING = re.compile(r"\b[a-z]+(?:[._][a-z]+)+\b", re.ASCII)


def assumptions(fit: Assessment) -> Section:
    blocks: list[Block] = []
    table = assumptions_of(fit.stock, priors_of(fit))
    for section, rows in table.groupby("section", sort=False):
        frame = pd.DataFrame(
            {
                tr(_HEADINGS[section]): [_item(section, item) for item in rows["item"]],
                tr("Taken as"): [_taken_as(section, text) for text in worded(rows["understood"])],
            }
        )
        if rows["median"].notna().any():
            frame[tr("Median")] = rows["median"].to_numpy()
            frame[tr("95% range")] = [interval(row) for _, row in rows.iterrows()]
        blocks.append(Table(frame, tr(section), folded=len(frame) > _MOST_OPEN))
    return Section(tr("Assumptions"), blocks)


def _taken_as(section: str, text: str) -> str:
    """The biology names the config's keys and values that it came from: show them as such."""
    return _SETTING.sub(r"`\g<0>`", text) if section == "Biology" else text


def _item(section: str, item: str | Message) -> str:
    """Tables and priors go by their config keys, and an index by the user's name for it."""
    if isinstance(item, Message):
        return item.worded()
    return item if section == "Indices" else Code(item)
