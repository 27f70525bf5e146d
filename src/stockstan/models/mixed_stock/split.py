"""A mixed stock's numbers times one species' share of the samples."""

import pandas as pd


def split_by_age(numbers: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Both have a row a year and a column an age. A year without shares is empty."""
    return numbers * shares.reindex(numbers.index)


def at_every_age(share: pd.Series, ages: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(dict.fromkeys(ages, share))


def total_of(by_age: pd.DataFrame) -> pd.Series:
    """An age that a VPA could not estimate, for want of any catch, counts as no fish."""
    return by_age.sum(axis=1, min_count=1)
