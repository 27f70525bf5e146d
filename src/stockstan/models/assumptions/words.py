"""Ranges of numbers in words."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from stockstan.arrays import runs_of
from stockstan.formats import number
from stockstan.inputs.schema.base import Span


def extent(values: ArrayLike, unit: str = "") -> str:
    """Such as "0.136 to 3.53 kg"."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    if not known.size:
        return "empty"
    ends = dict.fromkeys(number(float(end)) for end in (known.min(), known.max()))
    return f"{' to '.join(ends)} {unit}".rstrip()


def first_to_last(labels: Iterable[int]) -> str:
    ordered = sorted(labels)
    return "-".join(map(str, dict.fromkeys(ordered[:1] + ordered[-1:])))


def spelt_out(span: Span) -> str:
    """Such as "1-3, 5 and 7+"."""
    parts = [first_to_last(run) for run in runs_of(span.listed)]
    parts += [] if span.open_from is None else [f"{span.open_from}+"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
