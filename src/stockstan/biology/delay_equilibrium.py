"""The equilibrium of a delay-difference stock, and its maximum sustainable yield.

A `season` is each calendar step's share of the yearly F, on the last axis.
"""

import numpy as np

from stockstan.arrays import Floats, Ints
from stockstan.biology.delay import MAX_DELAY_F, Life
from stockstan.biology.equilibrium import Steady
from stockstan.biology.per_recruit import PerRecruit
from stockstan.biology.recruitment import Curve
from stockstan.biology.solve import find_root, maximise


def per_recruit(life: Life, f: Floats) -> PerRecruit:
    """The equilibrium under `f`, by calendar step. Biomass is the mean over steps."""
    f = np.roll(f, -life.recruitment_step, axis=-1)
    total = life.mortality(f)
    survival = np.exp(total - np.cumsum(total, axis=-2))
    state, weights = life.per_recruit(f.sum(axis=-1)), life.measures["biomass"]
    if life.selected.size == 1:  # adding up the classes first is several times quicker
        biomass = survival * (state @ weights.T)[..., None]
    else:
        biomass = survival * state[..., None, :] * weights
    spawning = life.spawning_phase
    return PerRecruit(
        ssb=(survival[..., spawning, :] * state) @ life.measures["ssb"][spawning],
        catch=np.einsum("...ij,...ij", life.caught_share(f), biomass),
        biomass=np.einsum("...ij->...", biomass) / life.steps,
    )


def catch_in_years(life: Life, f: Floats, years_on: Ints) -> Floats:
    """A recruit's yield in these calendar years after its first, as ages change at New Year."""
    since = np.arange(life.steps * (max(years_on, default=0) + 1) - life.recruitment_step)
    year, step = np.divmod(since + life.recruitment_step, life.steps)
    element = np.minimum(since // life.steps, life.selected.size - 1)
    total = life.mortality(f)[..., step, element]
    caught = np.exp(total - np.cumsum(total, axis=-1)) * life.caught_share(f)[..., step, element]
    return caught @ (life.growth.weight(since) * np.isin(year, years_on))


def ssb_per_recruit(life: Life, yearly_f: Floats | float, early: Floats | float) -> Floats:
    """`early` is the share of the year's F that falls between recruitment and spawning."""
    natural = np.asarray(life.natural_mortality) * life.spawning_phase / life.steps
    lost = natural[..., None] + np.asarray(early * yearly_f)[..., None] * life.selected
    return (life.per_recruit(yearly_f) * np.exp(-lost)) @ life.measures["ssb"][life.spawning_phase]


def unfished_ssb_per_recruit(life: Life) -> Floats:
    return ssb_per_recruit(life, 0.0, 0.0)


def mortality_table(life: Life) -> tuple[Floats, Floats]:
    """Rising SSB per recruit, and the plus group's yearly Z, even over the year, that gives it.

    Interpolating the logs inverts the relation to about 1e-4. The table reaches below natural
    mortality, for a hockey stick whose break point lies above the unfished SSB.
    """
    natural = float(life.natural_mortality)
    fished = np.geomspace(natural + MAX_DELAY_F, natural, 120)
    mortality = np.append(fished, np.geomspace(natural, natural / 50, 41)[1:])
    spawners = ssb_per_recruit(life, mortality - natural, life.spawning_phase / life.steps)
    # Where recruits spawn before any are caught, the relation ends in a level tail.
    rising = np.append(np.diff(np.log(np.maximum(spawners, 1e-300))) > 1e-6, True)
    return spawners[rising], mortality[rising]


def curve_of(life: Life, name: str | None, ssb0: Floats, shape: Floats) -> Curve:
    """The curve with this unfished SSB. `shape` is the break point, or else the steepness."""
    r0 = ssb0 / unfished_ssb_per_recruit(life)
    if name == "hockey_stick":
        return Curve(name, r0 / shape, shape)
    # A steepness of 1 is a curve that saturates at once.
    half_saturation = ssb0 * np.maximum(1 - shape, 1e-12) / (5 * shape - 1)
    return Curve(
        "beverton_holt", 4 * shape * r0 / (5 * shape - 1) / half_saturation, half_saturation
    )


def steady_state(life: Life, curve: Curve, season: Floats, yearly_f: Floats) -> Steady:
    """The noise-free equilibrium; zero after a collapse."""
    return Steady.of(per_recruit(life, np.asarray(yearly_f)[..., None] * season), curve)


def f_at_spr(life: Life, season: Floats, goal: Floats) -> Floats:
    """The yearly F that leaves this SSB per recruit; 0 or MAX_DELAY_F where none between does."""
    before_spawning = np.roll(season, -life.recruitment_step, axis=-1)[..., : life.spawning_phase]
    early = before_spawning.sum(axis=-1) if life.spawning_phase else 0.0
    return find_root(lambda f: np.log(ssb_per_recruit(life, f, early) / goal), 0.0, MAX_DELAY_F)


def f_msy(life: Life, curve: Curve, season: Floats) -> Floats:
    """The yearly F of the greatest equilibrium yield; 0 where even the unfished stock dies out."""
    # A hockey stick's yield can be greatest at the very edge of collapse, so stop just short of it.
    edge = f_at_spr(life, season, curve.collapse_spr) * (1 - 1e-7)

    def catch(root_f: Floats) -> Floats:
        return steady_state(life, curve, season, root_f**2).catch

    return maximise(catch, 0.0, np.sqrt(edge), grid=5, steps=8) ** 2


def unfished_biomass(life: Life, ssb0: Floats) -> Floats:
    """K, just after recruitment."""
    state = life.per_recruit(0.0)
    return ssb0 / unfished_ssb_per_recruit(life) * (state @ life.measures["biomass"][0])
