"""The simplified cohort method: a year's stock from its catch and total mortality."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

LIFE_SPAN_TIMES_M = 2.5  # Tanaka's rule of thumb


def stock_numbers(
    catch: pd.Series, total_mortality: pd.Series, life_spans: Iterable[float]
) -> pd.DataFrame:
    """A row a year and life span. Where Z does not exceed M, F and the numbers are empty."""
    years = pd.DataFrame({"total_mortality": total_mortality, "catch": catch})
    years = years.loc[total_mortality.index].rename_axis("year").reset_index()
    table = years.merge(pd.DataFrame({"life_span": sorted(set(life_spans))}), how="cross")
    total = table["total_mortality"]
    table["natural_mortality"] = LIFE_SPAN_TIMES_M / table["life_span"]
    fishing = (total - table["natural_mortality"]).where(lambda rate: rate > 0)
    table["fishing_mortality"] = fishing
    table["numbers"] = table["catch"] * total / (fishing * -np.expm1(-total))
    rates = ["total_mortality", "natural_mortality", "fishing_mortality"]
    return table[["year", "life_span", *rates, "catch", "numbers"]]
