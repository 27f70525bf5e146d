"""What was understood of the config and its tables: the table that `stockstan check` prints."""

import pandas as pd

from stockstan.formats import interval
from stockstan.models.assessment import Assessment
from stockstan.models.assumptions import assumptions_of
from stockstan.models.parameters import priors_of
from stockstan.report.blocks import Block, Section, Table

_HEADINGS = {"Tables": "Table", "Indices": "Index", "Biology": "Quantity", "Priors": "Parameter"}
_MOST_OPEN = 20  # rows


def assumptions(fit: Assessment) -> Section:
    blocks: list[Block] = []
    table = assumptions_of(fit.stock, priors_of(fit))
    for section, rows in table.groupby("section", sort=False):
        frame = pd.DataFrame(
            {_HEADINGS[str(section)]: rows["item"], "Taken as": rows["understood"]}
        )
        if rows["median"].notna().any():
            frame["Median"] = rows["median"]
            frame["95% range"] = [interval(row) for _, row in rows.iterrows()]
        blocks.append(Table(frame, str(section), folded=len(frame) > _MOST_OPEN))
    return Section("Assumptions", blocks)
