"""Write tables that open safely in Excel, and a stock that reads back the same."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from stockstan.core.formats import without_folders
from stockstan.errors import InputError
from stockstan.inputs.config.draft import Draft, names_data, split_key
from stockstan.inputs.config.yaml_text import scalar
from stockstan.inputs.files.grid import FORMULA
from stockstan.inputs.load import with_overrides
from stockstan.inputs.sheet.units import assumed_units
from stockstan.inputs.stock import Stock
from stockstan.inputs.subset.cut import edited_sections


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table, with its index if that has a name.

    Excel needs a byte-order mark to read UTF-8, but R and Python trip over it, so a file that
    is all ASCII has none. Text that Excel would run as a formula gets an apostrophe before it,
    which the table reader takes off again.
    """
    named = any(name is not None for name in frame.index.names)
    table = frame.reset_index() if named else frame.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].map(_as_text))
    header = [str(_as_text(name)) for name in table.columns]
    text = table.to_csv(header=header, index=False, lineterminator="\r\n")
    Path(path).write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def write_stock(stock: Stock, folder: Path) -> None:
    """Write `config.yaml` and a CSV for each table into `folder`, which is made if need be."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    values = Draft.from_config(stock.config, stock.source).values
    for key in assumed_units(stock, set(stock.assumed_units)):  # only the original files state it
        values.setdefault("units", {})[key] = getattr(stock.config.units, key)
    values["data"] = {}
    for kind, table in stock.tables.items():
        if not table.empty:
            values["data"][kind] = f"{kind}.csv"
            write_csv(table, folder / f"{kind}.csv")
    for number, (name, overrides) in enumerate(stock.config.sensitivity.items(), 1):
        if names_data(overrides) and stock.folder is not None:
            values["sensitivity"][name] = _write_scenario(stock, overrides, folder, number)
    text = yaml.dump(
        without_folders(values),
        Dumper=_Dumper,
        allow_unicode=True,
        sort_keys=False,
        default_flow_style=None,
    )
    (folder / "config.yaml").write_text(text, encoding="utf-8", newline="\n")


def _write_scenario(
    stock: Stock, overrides: dict[str, Any], folder: Path, number: int
) -> dict[str, Any]:
    """Save the tables that a scenario reads in place of the stock's, and point it at them."""
    try:
        changed = with_overrides(stock, overrides)
    except InputError:
        return overrides  # its files are not on this machine; the stock itself is still whole
    kept = {key: value for key, value in overrides.items() if split_key(key)[0] != "data"}
    tables = changed.tables
    if changed.config.subset != stock.config.subset:  # the cut also edits lists and groups by age
        own, plain = Draft.from_config(changed.config, ""), Draft.from_config(stock.config, "")
        before, edited = plain.override(kept).values, edited_sections(stock, changed)
        kept |= {k: own.values.get(k) for k in edited if own.values.get(k) != before.get(k)}
    for kind, table in tables.items():
        if kind not in stock.tables or not table.equals(stock.tables[kind]):
            kept[f"data.{kind}"] = f"scenario_{number}_{kind}.csv"
            write_csv(table, folder / kept[f"data.{kind}"])
    return kept | {f"data.{kind}": None for kind in stock.tables if kind not in tables}


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        """Quote text that our reader would take for a number, such as `1e5`."""
        style = None if scalar(text) == text and text.isprintable() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=style)


_Dumper.add_representer(str, _Dumper.represent_text)
