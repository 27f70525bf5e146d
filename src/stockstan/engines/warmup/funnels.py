"""Learn how the posterior widens and bends with an SD, so that the sampler can undo it.

A metric is the same everywhere, but the states spread out as an SD grows. In such a funnel the SD
mixes slowly, and long steps diverge at the narrow end. A `Funnel` is an exact change of variables
(stan/sampler/delay.stan), so a poor one costs time but changes no estimate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Self

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.engines import embedded
from stockstan.engines.problem import Problem, StanValues
from stockstan.engines.warmup.stages import Scale, gradients_at

_AXES = 24  # each costs time in every gradient
_MOST_DRAWS = 1500  # to learn from
_STEEPEST = 4.0  # rate
_REACH = 2.5  # SDs of the lead, beyond which a funnel levels off
_NUDGE = 0.02
_SHRINKING = 3.0  # of the regression, which may have fewer draws than coordinates


@dataclass(frozen=True)
class Funnel:
    """A stretch along some axes and a shift, which follow one coordinate: the lead.

    A point's places are `axes @ x - middle`. The tanh of the first, which is the lead's, is t.
    Each place is multiplied by exp(`rate` t). The columns of `moves` are the directions that
    change one place alone, and then those of the shifts by t and by t squared.
    """

    axes: Floats  # (place, coordinate)
    middle: Floats
    rate: Floats  # 0 for the lead, which nothing moves
    moves: Floats  # (coordinate, place + 2)

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros((1, size)), np.zeros(1), np.zeros(1), np.zeros((size, 3)))

    def undone(self, points: Floats) -> Floats:
        """The rows of the sampler's coordinates that the program turns into `points`."""
        t = np.tanh(points @ self.axes[0] - self.middle[0])[:, None]
        points = points - np.hstack([t, t**2]) @ self.moves[:, -2:].T
        places = points @ self.axes.T - self.middle
        return points + (np.expm1(-self.rate * t) * places) @ self.moves[:, :-2].T


_KEYS = {f"funnel_{field.name}": field.name for field in fields(Funnel)}


def funnel_data(funnels: Sequence[Funnel]) -> dict[str, Any]:
    """For the program, which applies them in this order."""
    arrays = {key: np.array([getattr(f, name) for f in funnels]) for key, name in _KEYS.items()}
    return {**arrays, "n_funnels": len(funnels), "n_places": len(funnels[0].rate)}


def through_funnels(data: StanValues, points: Floats) -> Floats:
    """What the program with these data makes of rows of the sampler's coordinates."""
    for axes, middle, rate, moves in zip(*(data[key] for key in _KEYS), strict=True):
        places = points @ axes.T - middle
        t = np.tanh(places[:, :1])
        points = points + np.hstack([np.expm1(rate * t) * places, t, t**2]) @ moves.T
    return points


def without_funnels(
    plain: Problem, scale: Scale, points: Floats, leads: Sequence[int], count: int
) -> tuple[StanValues, Scale, Floats]:
    """Data that undo the worst funnels of some `leads`, and the scale and draws under those data.

    Each funnel is learned from what the one before has left. Too few draws give none.
    """
    data, step, left = plain.data, -(-len(points) // _MOST_DRAWS), list(leads)
    enough = len(np.unique(points[::step, 0])) > 2 * points.shape[1]
    funnels: list[Funnel] = []
    while True:
        measure = partial(gradients_at, embedded.load(plain.program, data))
        some = points[::step]
        gradients = measure(some)
        scale = scale.learned(some, gradients)
        if len(funnels) == count or not enough:
            return data, scale, points
        lead = max(left, key=partial(_entanglement, some, gradients, scale.dense))
        left.remove(lead)
        funnels.insert(0, learned_funnel(lead, some, gradients, scale.dense, measure))
        data, points = {**data, **funnel_data(funnels)}, funnels[0].undone(points)


def _entanglement(points: Floats, gradients: Floats, root: Floats, lead: int) -> float:
    """How much the other coordinates push this one about, over its own width. 0 in a normal."""
    own = (points[:, lead] - points[:, lead].mean()) / points[:, lead].std()
    push = gradients @ (root @ root[lead]) / (root[lead] @ root[lead]) * points[:, lead].std()
    powers = np.vander(own, 4)
    return float(np.abs(push - powers @ np.linalg.lstsq(powers, push)[0]).mean())


def learned_funnel(
    lead: int, points: Floats, gradients: Floats, root: Floats, measure: Callable[[Floats], Floats]
) -> Funnel:
    """From draws and their gradients. `measure` gives the gradients at other points.

    `root` is the symmetric root of the inverse metric. Under it the draws are nearly standard
    normal, so a draw and its gradient nearly cancel, and their sum shows a shift with little noise.
    """
    size, centre, inverse = len(root), points.mean(axis=0), np.linalg.inv(root)
    along = root[lead] / np.linalg.norm(root[lead])
    across = np.eye(size) - np.outer(along, along)
    gauge = np.eye(size)[lead] / (_REACH * points[:, lead].std())
    t = np.tanh((points - centre) @ gauge)
    powers = np.vander(t, 3, increasing=True)
    x, g = (points - centre) @ inverse @ across, gradients @ root @ across
    shift = np.linalg.lstsq(powers, x + g)[0]
    x -= powers @ shift
    change = (measure(points + _NUDGE * root @ along) - gradients) @ root @ across / _NUDGE
    turn = _changing_axes(x, powers, change, along)
    axes = np.vstack([gauge, turn.T @ inverse])
    moves = root @ np.column_stack([np.zeros(size), turn, shift[1:].T])
    moves[lead] = 0  # it is that already, but for rounding
    middle = axes @ centre + np.append(0, shift[0] @ turn)
    return Funnel(axes, middle, np.append(0, _rates(x @ turn, g @ turn, t)), moves)


def _changing_axes(x: Floats, powers: Floats, change: Floats, along: Floats) -> Floats:
    """The axes across the lead on which the curvature changes most with it, as columns."""
    size, terms = len(along), np.hstack([x, powers])
    inner = terms.T @ terms + _SHRINKING * np.eye(terms.shape[1])
    slopes = np.linalg.solve(inner, terms.T @ change)[:size]
    others = np.linalg.qr(along[:, None], mode="complete")[0][:, 1:]
    values, vectors = np.linalg.eigh(others.T @ (slopes + slopes.T) @ others)
    return others @ vectors[:, np.argsort(-np.abs(values))[:_AXES]]


def _rates(x: Floats, g: Floats, t: Floats) -> Floats:
    """By Newton's method, those that leave neither the draws' nor the gradients' size a trend."""
    rate, centred = np.zeros(x.shape[1]), t - t.mean()
    for _ in range(4):
        stretch = np.exp(np.outer(t, rate))
        wide, steep = (s / s.mean(axis=0) for s in ((x / stretch) ** 2, (g * stretch) ** 2))
        rate += centred @ (wide - steep) / (2 * centred**2 @ (wide + steep))
        rate = np.clip(rate, -_STEEPEST, _STEEPEST)
    return rate
