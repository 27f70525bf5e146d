"""Delay-difference dynamics, for a step of a year or a month.

A stock's *state* is a vector: the numbers in each young class (0, 1, ... years since
recruitment), then the plus group's numbers, then its biomass as if it had not grown since the
last recruitment. Biomass, numbers and SSB are all linear in it. Keeping the plus group apart,
instead of subtracting the young from the total, keeps it positive under heavy fishing.

A step's *phase* is the number of steps since recruitment. Leading axes are draws or runs.
F is always that of the plus group, which is fully selected.

A `season` is each calendar step's share of the yearly F, on the last axis.

The thesis has misprints: its equations 2.1-7 and 3.2-37 lack a factor of 12, 3.2-21 and 3.2-36 use
the wrong growth or weight, and 3.4-2 lacks a minus sign.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from stockstan.biology.growth import Growth
from stockstan.biology.per_recruit import PerRecruit, Steady
from stockstan.biology.recruitment import Curve
from stockstan.biology.solve import find_root, maximise
from stockstan.core.arrays import Floats, Ints

MAX_DELAY_F = 20.0  # where the searches for an F stop; unlike `MAX_F`, that of the oldest fish


@dataclass(frozen=True)
class Life:
    """A stock's life history. Weights are such that numbers x weight is in the catch's unit."""

    steps: int  # a year: 1 or 12
    natural_mortality: Floats | float  # a year; an array broadcasts against the leading axes
    growth: Growth
    maturity: Floats  # (phase, young class or plus group)
    recruitment_step: int = 0  # within the calendar year, from 0
    recruitment_delay: int = 0  # steps from spawning to recruitment
    selectivity: tuple[float, ...] = (1.0,)  # by class; the last is 1, and holds for older fish

    def __getitem__(self, index: Any) -> Self:
        """Index an M that differs by draw, as in `life[:, None]`."""
        m = np.asarray(self.natural_mortality)
        return replace(self, natural_mortality=m[index]) if m.ndim else self

    @property
    def classes(self) -> int:
        """The number of young classes."""
        return self.maturity.shape[1] - 1

    @cached_property
    def selected(self) -> Floats:
        """The selectivity of each element of a state. One number serves a stock fished alike."""
        given = np.array(self.selectivity)
        missing = self.classes + 2 - len(given)
        return np.pad(given, (0, missing), "edge") if given[1:].size else given

    @property
    def spawning_phase(self) -> int:
        return -self.recruitment_delay % self.steps

    @property
    def spawning_step(self) -> int:
        return (self.recruitment_step + self.spawning_phase) % self.steps

    @property
    def spawning_lag(self) -> int:
        """Calendar years from spawning to recruitment."""
        return -((self.recruitment_step - self.recruitment_delay) // self.steps)

    def phase(self, step: int) -> int:
        return (step - self.recruitment_step) % self.steps

    @cached_property
    def measures(self) -> dict[str, Floats]:
        """For each measure, the (phase, state) weights that turn a state into it."""
        phases = np.arange(self.steps)
        young = self.growth.weight(phases[:, None] + self.steps * np.arange(self.classes))
        biomass = np.column_stack([young, *self.growth.over(phases)])
        numbers = np.ones_like(biomass)
        numbers[:, -1] = 0
        mature = np.column_stack([self.maturity, self.maturity[:, -1]])
        parts = {"ssb": biomass * mature, "exploitable_biomass": biomass * self.selected}
        return {"biomass": biomass, "numbers": numbers, **parts}

    def by_step(self, measure: str) -> Floats:
        """A measure's (calendar step, state) weights."""
        return np.roll(self.measures[measure], self.recruitment_step, axis=0)

    @cached_property
    def plus_growth(self) -> tuple[float, float, float]:
        """A whole year's omega and rho, and the weight on joining the plus group."""
        omega, rho = self.growth.over(self.steps)
        return float(omega), float(rho), float(self.growth.weight(self.steps * self.classes))

    def aged(self, state: Floats) -> Floats:
        """The state a year older, with room for the recruits."""
        omega, rho, entry_weight = self.plus_growth
        oldest, number, biomass = state[..., -3], state[..., -2], state[..., -1]
        older = np.zeros_like(state)
        older[..., 1:-2] = state[..., :-3]
        older[..., -2] = number + oldest
        older[..., -1] = omega * number + rho * biomass + entry_weight * oldest
        return older

    def yearly_mortality(self, yearly_f: Floats | float) -> Floats:
        """Z of a year, with a last axis of `selected`."""
        natural, fishing = np.asarray(self.natural_mortality), np.asarray(yearly_f)
        return natural[..., None] + fishing[..., None] * self.selected

    def mortality(self, f: Floats) -> Floats:
        """Z of each step. `f` is (..., step), and Z has one more axis, that of `selected`."""
        natural = np.asarray(self.natural_mortality)[..., None, None] / self.steps
        return natural + f[..., None] * self.selected

    def caught_share(self, f: Floats) -> Floats:
        """The Baranov share of a step's opening stock that is caught, laid out as `mortality`."""
        total = self.mortality(f)
        return -f[..., None] * self.selected / total * np.expm1(-total)

    def per_recruit(self, yearly_f: Floats | float) -> Floats:
        """The equilibrium state of one recruit, just after recruitment."""
        omega, rho, entry_weight = self.plus_growth
        survival = np.exp(-self.yearly_mortality(yearly_f))
        state = np.empty((*survival.shape[:-1], self.classes + 2))
        entering, old = np.ones(survival.shape[:-1]), survival[..., -1]
        for young in range(self.classes):
            state[..., young] = entering
            entering = entering * survival[..., min(young, survival.shape[-1] - 1)]
        state[..., -2] = number = entering / (1 - old)
        state[..., -1] = (entry_weight * entering + omega * old * number) / (1 - rho * old)
        return state


@dataclass(frozen=True)
class Opening:
    """A stock as a calendar year opens, before any recruitment in its first step."""

    state: Floats  # (run, state)
    past_ssb: Floats  # (run, year): the `spawning_lag` years before, oldest first


@dataclass(frozen=True)
class Year:
    """A calendar year of the dynamics."""

    states: Floats  # (run, step, state), at the start of each step
    step_biomass: Floats
    step_catch: Floats
    ssb: Floats
    recruits: Floats
    closing: Opening


@dataclass(frozen=True)
class Processes:
    """All that a year brings besides fishing. Recruits are `factor` times the curve, plus `added`.

    Without a curve, the factor is the number of recruits itself.
    """

    curve: Curve | None
    factor: Floats
    added: float = 0.0
    survival_deviation: Floats | float = 0.0  # added to the year's log survival, at all ages


def equilibrium_opening(life: Life, recruits: Floats, yearly_f: Floats, ssb: Floats) -> Opening:
    """A stock that has long had these recruits, and `yearly_f` spread evenly over the year."""
    elapsed = 1 - life.recruitment_step / life.steps
    survival = np.exp(-life.yearly_mortality(yearly_f) * elapsed)
    state = recruits[:, None] * survival * life.per_recruit(yearly_f)
    return Opening(state, np.repeat(ssb[:, None], life.spawning_lag, axis=1))


def run_year(life: Life, opening: Opening, f: Floats, processes: Processes) -> Year:
    """Step through a year. Each step takes an equal part of the survival deviation."""
    state = opening.state
    states = np.empty((len(state), life.steps, state.shape[1]))
    deviation = np.reshape(processes.survival_deviation, (-1, 1, 1)) / life.steps
    survival = np.exp(deviation - life.mortality(f))
    for step in range(life.steps):
        if step == life.recruitment_step:
            state = life.aged(state)
            if life.spawning_lag > 0:
                parents = opening.past_ssb[:, 0]
            else:  # spawned earlier this year, or this very step by fish older than the recruits
                spawners = state if life.spawning_step == step else states[:, life.spawning_step]
                parents = spawners @ life.measures["ssb"][life.spawning_phase]
            expected = 1 if processes.curve is None else processes.curve.recruits(parents)
            state[:, 0] = recruits = processes.factor * expected + processes.added
        states[:, step] = state
        state = state * survival[:, step]
    biomass = states * life.by_step("biomass")
    ssb = states[:, life.spawning_step] @ life.measures["ssb"][life.spawning_phase]
    past_ssb = np.column_stack([opening.past_ssb, ssb])[:, 1:]
    step_biomass = np.einsum("rse->rs", biomass)
    catch = np.einsum("rse,rse->rs", life.caught_share(f), biomass)
    return Year(states, step_biomass, catch, ssb, recruits, Opening(state, past_ssb))


def f_for_catches(
    life: Life, opening: Opening, catches: Floats, usual_f: Floats, processes: Processes
) -> Floats:
    """Each step's F that takes its catch: `usual_f` where that is NaN, and at most MAX_DELAY_F."""
    f = usual_f.copy()
    for step in np.flatnonzero(~np.isnan(catches)):
        state = run_year(life, opening, f, processes).states[:, step]
        f[:, step] = _f_for_catch(life, state * life.by_step("biomass")[step], catches[step])
    return f


def _f_for_catch(life: Life, biomass: Floats, catch: float) -> Floats:
    """`biomass` is (run, state), at the start of a step."""

    def excess(f: Floats) -> Floats:
        return (life.caught_share(f[..., None])[..., 0, :] * biomass).sum(axis=-1) - catch

    return find_root(excess, 0.0, MAX_DELAY_F)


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
    slope = 4 * shape * r0 / (5 * shape - 1) / half_saturation
    return Curve("beverton_holt", slope, half_saturation)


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
