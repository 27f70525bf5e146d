"""`stockstan check`."""

from typing import TYPE_CHECKING

from stockstan.cli import options
from stockstan.cli.output import say, show_remarks

if TYPE_CHECKING:
    import pandas as pd


def check(config: options.ConfigArgument, settings: options.SetOption = None) -> None:
    """Check a config and its tables, without fitting."""
    from stockstan import models

    stock = options.read(config, settings)
    assumed = models.check(stock)
    say(f"{stock.config.name} ({stock.config.model})", "bold")
    for name, table in stock.tables.items():
        say(f"  {name}: {_extent(table)}, from {stock.table_sources.get(name, 'the config')}")
    show_remarks(dict.fromkeys([*stock.notes, *assumed]))
    say("OK: ready to fit.", "green")


def _extent(table: "pd.DataFrame") -> str:
    """What was read, so that a misread table shows at a glance."""
    parts = [f"{len(table):,} rows"]
    labelled = table.reset_index() if table.index.name else table
    if "year" in labelled and len(table):
        parts.append(f"{labelled['year'].min()}-{labelled['year'].max()}")
    if ages := [age for age in table.columns if isinstance(age, int)]:
        parts.append(f"ages {min(ages)}-{max(ages)}")
    if "index" in table:
        parts.append(f"series {', '.join(table['index'].unique())}")
    return ", ".join(parts)
