"""The regression that compares two methods' estimates of one stock."""

import pandas as pd
from scipy.stats import linregress

from stockstan.errors import InputError
from stockstan.messages import phrase


def regress(response: pd.Series, predictor: pd.Series) -> dict[str, float]:
    """Ordinary least squares over the years that both series have."""
    pairs = pd.DataFrame({"y": response, "x": predictor}).dropna()
    years = len(pairs)
    if years < 3:
        raise InputError(
            phrase("the two methods share {count} years, and a regression needs 3", count=years)
        )
    if pairs.nunique().min() == 1:
        raise InputError(
            phrase("one method gives the same value every year, so there is no regression")
        )
    line = linregress(pairs["x"], pairs["y"])
    return {
        "years": years,
        "slope": float(line.slope),
        "intercept": float(line.intercept),
        "adjusted_r2": float(1 - (1 - line.rvalue**2) * (years - 1) / (years - 2)),
        "p_value": float(line.pvalue),
    }
