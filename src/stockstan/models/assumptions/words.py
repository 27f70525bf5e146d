"""Ranges of numbers in words."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from stockstan.arrays import runs_of
from stockstan.formats import number
from stockstan.inputs.schema.base import Span
from stockstan.messages import Message, phrase


def extent(values: ArrayLike, unit: Message | None = None) -> Message:
    """Such as "0.136 to 3.53 kg"."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    if not known.size:
        return phrase("empty")
    lower, upper = number(float(known.min())), number(float(known.max()))
    ends = lower if lower == upper else phrase("{lower} to {upper}", lower=lower, upper=upper)
    return with_unit(ends, unit)


def with_unit(amount: str | Message, unit: Message | None) -> Message:
    return phrase("{amount} {unit}", amount=amount, unit=unit) if unit else joined(amount)


def with_source(parts: Iterable[Message], source: str | Message) -> Message:
    return joined(*parts, phrase("from {source}", source=source), semicolons=True)


def joined(*parts: str | Message | None, semicolons: bool = False) -> Message:
    given = tuple(part for part in parts if part)
    return Message("{parts:semicolons}" if semicolons else "{parts}", {"parts": given})


def first_to_last(labels: Iterable[int]) -> str:
    ordered = sorted(labels)
    return "-".join(map(str, dict.fromkeys(ordered[:1] + ordered[-1:])))


def spelt_out(span: Span) -> Message:
    """Such as "1-3, 5 and 7+"."""
    parts = [first_to_last(run) for run in runs_of(span.listed)]
    parts += [] if span.open_from is None else [f"{span.open_from}+"]
    if len(parts) < 2:
        return joined(*parts)
    return phrase("{numbers} and {last_number}", numbers=parts[:-1], last_number=parts[-1])
