"""The hatchery fish to expect in the future."""

from collections.abc import Mapping

import pandas as pd

from stockstan.inputs.schema import Config


def future_hatchery(config: Config, tables: Mapping[str, pd.DataFrame]) -> float:
    """Hatchery recruits a year: as the config gives them, or the recent mean of a fit's split."""
    settings = config.projection
    if settings.hatchery_recruits is not None:
        return settings.hatchery_recruits
    if "hatchery" not in tables:
        return 0.0
    return float(tables["hatchery"]["hatchery"].iloc[-settings.hatchery_years :].mean())
