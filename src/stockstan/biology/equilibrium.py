"""The equilibrium of an age-structured stock, and its maximum sustainable yield."""

from typing import NamedTuple

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import (
    Lifetime,
    PerRecruit,
    Schedule,
    effort_at_spr,
    per_recruit,
    with_axes,
)
from stockstan.biology.recruitment import Curve
from stockstan.biology.solve import maximise


class Steady(NamedTuple):
    catch: Floats
    biomass: Floats
    ssb: Floats
    recruits: Floats

    @classmethod
    def of(cls, each: PerRecruit, curve: Curve) -> "Steady":
        recruits = curve.equilibrium_recruits(each.ssb)
        return cls(recruits * each.catch, recruits * each.biomass, recruits * each.ssb, recruits)


def steady_state(
    schedule: Schedule, curve: Curve, pattern: Floats, effort: Floats | float
) -> Steady:
    """The noise-free equilibrium at F = effort x pattern; zero after a collapse."""
    return Steady.of(per_recruit(schedule, pattern, effort), curve)


def msy_effort(schedule: Schedule, curve: Curve, pattern: Floats, grid: int = 40) -> Floats:
    """The effort of greatest equilibrium yield; 0 where even the unfished stock dies out.

    Dome-shaped selectivity can give yield two peaks, which a small `grid` may confuse.
    """
    # A hockey stick's yield can be greatest at the very edge of collapse, so stop just short of it.
    edge = effort_at_spr(schedule, pattern, curve.collapse_spr) * (1 - 1e-7)
    life = Lifetime(schedule, with_axes(pattern, edge))

    def catch(root_effort: Floats) -> Floats:
        each = life.totals(root_effort**2)
        return each.catch * curve.equilibrium_recruits(each.ssb)

    return maximise(catch, 0.0, np.sqrt(edge), grid, steps=9) ** 2
