"""DataFrames as JSON, with their types, labels and every digit."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from stockstan.messages import Message


def encode_frame(frame: pd.DataFrame) -> dict[str, Any]:
    index = frame.index
    numbered = index.names == [None] and index.equals(pd.RangeIndex(len(index)))
    levels = [] if numbered else [index.get_level_values(n) for n in range(index.nlevels)]
    return {
        "index": [_encode(level) for level in levels],
        "columns": [_encode(column) for _, column in frame.items()],
        "columns_name": frame.columns.name,
    }


def decode_frame(saved: Mapping[str, Any]) -> pd.DataFrame:
    columns = [_decode(column) for column in saved["columns"]]
    levels = [_decode(level) for level in saved["index"]]
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    if levels:
        index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
        frame = frame.set_axis(index) if columns else pd.DataFrame(index=index)
    return frame.rename_axis(columns=saved["columns_name"])


def _encode(column: pd.Series | pd.Index) -> dict[str, Any]:
    values = [_cell(value) for value in column.tolist()]
    return {"name": column.name, "dtype": str(column.dtype), "values": values}


def _cell(value: Any) -> Any:
    if isinstance(value, Message):
        return value.encoded()
    if isinstance(value, pd.Timestamp) or (isinstance(value, float) and math.isinf(value)):
        return str(value)
    return None if value is pd.NaT else value


def _decode(saved: Mapping[str, Any]) -> pd.Series:
    # Before pandas 3, asking for "str" would turn a missing value into the text "None".
    dtype = None if saved["dtype"] == "str" and saved["values"] else saved["dtype"]
    values = [Message.decoded(x) if isinstance(x, dict) else x for x in saved["values"]]
    return pd.Series(values, dtype=dtype, name=saved["name"])
