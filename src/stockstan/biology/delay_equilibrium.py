"""The equilibrium of a delay-difference stock, and its maximum sustainable yield.

A `pattern` is each calendar step's share of the yearly F, on the last axis.
"""

from dataclasses import dataclass

import numpy as np

from stockstan.arrays import Floats, Ints
from stockstan.biology.delay import MAX_DELAY_F, Life
from stockstan.biology.equilibrium import Steady
from stockstan.biology.recruitment import Curve
from stockstan.biology.solve import find_root, maximise


@dataclass(frozen=True)
class PerRecruit:
    """A year of the equilibrium, for one recruit."""

    ssb: Floats
    catch: Floats
    biomass: Floats  # the mean over the year's steps


def per_recruit(life: Life, f: Floats) -> PerRecruit:
    """The equilibrium under fishing mortalities `f`, whose last axis is the calendar step."""
    f = np.roll(f, -life.recruitment_step, axis=-1)
    total = life.step_mortality + f
    elapsed = np.cumsum(total, axis=-1)
    survival = np.exp(total - elapsed)
    state = life.per_recruit(elapsed[..., -1])
    biomass = survival * (state @ life.measures["biomass"].T)
    spawning = life.spawning_phase
    return PerRecruit(
        ssb=survival[..., spawning] * (state @ life.measures["ssb"][spawning]),
        catch=np.einsum("...i,...i", life.caught_share(f), biomass),
        biomass=biomass.mean(axis=-1),
    )


def catch_in_years(life: Life, f: Floats, years_on: Ints) -> Floats:
    """A recruit's yield in these calendar years after its first, as ages change at New Year."""
    lost = np.cumsum(life.step_mortality + f, axis=-1)
    before = lost - life.step_mortality - f
    before = before - before[..., life.recruitment_step, None]
    catch = np.zeros(f.shape[:-1])
    for year in years_on:
        since = year * life.steps + np.arange(life.steps) - life.recruitment_step
        weight = life.growth.weight(np.maximum(since, 0)) * (since >= 0)
        catch += (np.exp(-before - year * lost[..., -1:]) * life.caught_share(f)) @ weight
    return catch


def unfished_ssb_per_recruit(life: Life) -> float:
    return float(per_recruit(life, np.zeros(life.steps)).ssb)


def mortality_table(life: Life) -> tuple[Floats, Floats]:
    """Rising SSB per recruit, and the yearly total mortality, even over the year, that gives it.

    Interpolating the logs inverts the relation to about 1e-4. The table reaches below natural
    mortality, for a hockey stick whose break point lies above the unfished SSB.
    """
    low, natural = life.natural_mortality / 50, life.natural_mortality
    fished = np.geomspace(natural + MAX_DELAY_F, natural, 120)
    mortality = np.append(fished, np.geomspace(natural, low, 41)[1:])
    spawners = life.per_recruit(mortality) @ life.measures["ssb"][life.spawning_phase]
    log_ssb = np.log(spawners) - mortality * life.spawning_phase / life.steps
    # Where recruits spawn before any are caught, the relation ends in a level tail.
    rising = np.append(np.diff(log_ssb) > 1e-6, True)
    return np.exp(log_ssb[rising]), mortality[rising]


def curve_of(life: Life, name: str, ssb0: Floats, shape: Floats) -> Curve:
    """The curve with this unfished SSB. `shape` is the break point, or else the steepness."""
    r0 = ssb0 / unfished_ssb_per_recruit(life)
    if name == "hockey_stick":
        return Curve(name, r0 / shape, shape)
    # A steepness of 1 is a curve that saturates at once.
    half_saturation = ssb0 * np.maximum(1 - shape, 1e-12) / (5 * shape - 1)
    return Curve(name, 4 * shape * r0 / (5 * shape - 1) / half_saturation, half_saturation)


def steady_state(life: Life, curve: Curve, pattern: Floats, yearly_f: Floats) -> Steady:
    """The noise-free equilibrium; zero after a collapse."""
    each = per_recruit(life, np.asarray(yearly_f)[..., None] * pattern)
    recruits = curve.equilibrium_recruits(each.ssb)
    return Steady(recruits * each.catch, recruits * each.biomass, recruits * each.ssb, recruits)


def f_at_spr(life: Life, pattern: Floats, ssb_per_recruit: Floats) -> Floats:
    """The yearly F that leaves this SSB per recruit; 0 or MAX_DELAY_F where none between does."""
    before_spawning = np.roll(pattern, -life.recruitment_step, axis=-1)[..., : life.spawning_phase]
    share = before_spawning.sum(axis=-1) if life.spawning_phase else 0.0
    natural = life.step_mortality * life.spawning_phase
    weights, goal = life.measures["ssb"][life.spawning_phase], np.log(ssb_per_recruit)

    def excess(f: Floats) -> Floats:
        spawners = life.per_recruit(life.natural_mortality + f) @ weights
        return np.log(spawners) - natural - share * f - goal

    return find_root(excess, 0.0, MAX_DELAY_F)


def f_msy(life: Life, curve: Curve, pattern: Floats) -> Floats:
    """The yearly F of the greatest equilibrium yield; 0 where even the unfished stock dies out."""
    # A hockey stick's yield can be greatest at the very edge of collapse, so stop just short of it.
    edge = f_at_spr(life, pattern, curve.collapse_spr) * (1 - 1e-7)

    def catch(root_f: Floats) -> Floats:
        return steady_state(life, curve, pattern, root_f**2).catch

    return maximise(catch, 0.0, np.sqrt(edge), grid=5, steps=8) ** 2


def unfished_biomass(life: Life, ssb0: Floats) -> Floats:
    """K, just after recruitment."""
    state = life.per_recruit(np.array(life.natural_mortality))
    return ssb0 / unfished_ssb_per_recruit(life) * (state @ life.measures["biomass"][0])
