"""The standard errors or CVs of the indices, in any layout that the indices may have."""

import pandas as pd

from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import indices
from stockstan.inputs.tables.index_columns import is_uncertainty
from stockstan.inputs.tables.kind import TableKind


def _read_errors(sheet: Sheet, percent: bool) -> pd.DataFrame:
    _refuse_values_beside_errors(sheet)
    return indices.read_indices(sheet, percent=percent)


def _refuse_values_beside_errors(sheet: Sheet) -> None:
    """Read like a table of indices, `year,cpue,cpue_se` would give the index as its own error."""
    columns = indices.value_columns(sheet)
    described = [column for column in columns if is_uncertainty(sheet, column)]
    if described and len(columns) > 1 and not sheet.options.series:
        heading = sheet.header[described[0]]
        name = "NAME" if sheet.find("value") is None else "value"
        raise sheet.error(
            f"`{heading}` stands beside other columns, so it is not clear which hold the errors. "
            f"Say so beside `file` in the config, as in `columns: {{{name}: {heading}}}`.",
            column=described[0],
        )


INDEX_SE = TableKind(indices.INDICES.headings, lambda sheet: _read_errors(sheet, percent=False))
INDEX_CV = TableKind(indices.INDICES.headings, lambda sheet: _read_errors(sheet, percent=True))
