"""The equilibrium of an age-structured stock, and its maximum sustainable yield."""

from typing import NamedTuple

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import (
    Lifetime,
    PerRecruit,
    Schedule,
    f_multiplier_at_spr,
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
    schedule: Schedule, curve: Curve, selectivity: Floats, f_multiplier: Floats | float
) -> Steady:
    """The noise-free equilibrium at F = multiplier x selectivity; zero after a collapse."""
    return Steady.of(per_recruit(schedule, selectivity, f_multiplier), curve)


def msy_f_multiplier(
    schedule: Schedule, curve: Curve, selectivity: Floats, grid: int = 40
) -> Floats:
    """The multiplier of greatest equilibrium yield; 0 where even the unfished stock dies out.

    Dome-shaped selectivity can give yield two peaks, which a small `grid` may confuse.
    """
    # A hockey stick's yield can be greatest at the very edge of collapse, so stop just short of it.
    edge = f_multiplier_at_spr(schedule, selectivity, curve.collapse_spr) * (1 - 1e-7)
    life = Lifetime(schedule, with_axes(selectivity, edge))

    def catch(root: Floats) -> Floats:
        each = life.totals(root**2)
        return each.catch * curve.equilibrium_recruits(each.ssb)

    return maximise(catch, 0.0, np.sqrt(edge), grid, steps=9) ** 2
