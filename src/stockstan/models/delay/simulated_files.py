"""Write a simulated stock as its users would hold a real one."""

from dataclasses import replace
from pathlib import Path

from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.inputs.write import write_csv, write_stock
from stockstan.models.delay.simulate import Simulated

# As headings these would not be read as indices, so a table with one keeps its `index` column.
_NOT_INDICES = {"year", "month", "date", "age", "value", "catch", "effort"}


def write_tables(stock: Stock, folder: Path) -> None:
    """The catch, the mean weights, and a column an index. An unused `month` is left out."""
    catch, indices = stock.tables["catch"], stock.tables["indices"]
    write_csv(catch.dropna(axis=1, how="all"), folder / "catch.csv")
    if MEAN_WEIGHT in stock.tables:
        write_csv(stock.tables[MEAN_WEIGHT], folder / f"{MEAN_WEIGHT}.csv")
    if indices["month"].isna().all() and not indices["index"].str.lower().isin(_NOT_INDICES).any():
        wide = indices.pivot(index="year", columns="index", values="value")
        write_csv(wide[list(indices["index"].unique())], folder / "indices.csv")


def write_simulated(simulated: Simulated, folder: Path) -> None:
    """A config that can be fitted, its tables, the tables by age, and `truth.csv`."""
    config = simulated.stock.config
    name = config.name if "simulated" in config.name.lower() else f"Simulated like: {config.name}"
    labelled = config.model_copy(update={"name": name, "sensitivity": {}})
    write_stock(replace(simulated.stock, config=labelled), folder)
    write_tables(simulated.stock, folder)
    for table, frame in {**simulated.at_age, "truth": simulated.truth}.items():
        write_csv(frame, folder / f"{table}.csv")
