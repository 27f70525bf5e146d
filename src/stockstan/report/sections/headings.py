"""The headings of the columns of models' own tables, where they are not a quantity's label."""

import pandas as pd

from stockstan.language import marked, tr
from stockstan.quantities import QUANTITIES, name_of
from stockstan.report.plots.mixed_stock import METHODS

_SYMBOLS = {
    "x": "X",
    "y": "Y",
    "cv": "CV",
    "aicc": "AICc",
    "bic": "BIC",
    "delta_bic": "ΔBIC",
    "p_value": "p",
    "total_mortality": "Z",
    "natural_mortality": "M",
    "fishing_mortality": "F",
}
_WORDS = {
    "adjusted_r2": marked("Adjusted R²"),
    "ages": marked("Ages"),
    "alpha": marked("Alpha"),
    "beta": marked("Beta"),
    "catch_without_loss": marked("Catch without loss"),
    "catches": marked("Records with a catch"),
    "correction": marked("Correction"),
    "curve": marked("Curve"),
    "doubts": marked("Warnings"),
    "effort": marked("Effort"),
    "estimate": marked("Estimate"),
    "filled_share": marked("Filled share"),
    "first_age": marked("First age"),
    "fitted": marked("In the fit"),
    "formula": marked("Formula"),
    "hatchery": marked("Hatchery"),
    "intercept": marked("Intercept"),
    "iteration": marked("Iteration"),
    "last_age": marked("Last age"),
    "log_likelihood": marked("Log likelihood"),
    "lower": marked("Lower"),
    "measured": marked("Measured"),
    "method": marked("Cohort method"),
    "mixed": marked("Mixed"),
    "mixing_rate": marked("Mixing rate"),
    "nominal": marked("Nominal"),
    "parameters": marked("Parameters"),
    "part": marked("Part"),
    "predicted_catch": marked("Predicted catch"),
    "records": marked("Records"),
    "recruit_loss": marked("Recruit loss"),
    "released": marked("Released"),
    "share": marked("Share"),
    "slope": marked("Slope"),
    "species": marked("Species"),
    "standard_error": marked("Standard error"),
    "stock": marked("Stock"),
    "survival": marked("Survival from release"),
    "upper": marked("Upper"),
    "used": marked("Used"),
    "wild": marked("Wild"),
    "year": marked("Year"),
    "years": marked("Years"),
}
# Our own words in the cells of these columns.
_CELLS = {
    "method": METHODS,
    "stock": {"mixed": marked("Mixed stock"), "species": marked("Species")},
    "part": {"presence": marked("Presence"), "positive": marked("Positive catches")},
}


def headed(frame: pd.DataFrame) -> pd.DataFrame:
    """The table in the reader's words. Other columns, such as ages, keep their names."""
    cells = {
        column: frame[column].replace({key: tr(text) for key, text in words.items()})
        for column, words in _CELLS.items()
        if column in frame
    }
    headings = {key: name_of(key) for key in frame if key in QUANTITIES}
    headings |= _SYMBOLS | {key: tr(text) for key, text in _WORDS.items()}
    return frame.assign(**cells).rename(columns=headings)
