"""The stock through the years of the data, from its recruits and fishing mortality."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Life, Opening, Processes, Year, run_year
from stockstan.models.delay.design import Terms

_CHUNK = 1000  # draws whose monthly states are in memory at once


@dataclass(frozen=True)
class History:
    """The first axis is the draw, the second the year."""

    step_biomass: Floats  # (draw, year, step), at the start of the step
    step_catch: Floats
    ssb: Floats
    biomass_at_age: Floats  # (draw, year, age), the mean over the year's steps
    catch_at_age: Floats  # (draw, year, age), in weight
    numbers_caught: Floats
    weighted_f: Floats  # the F of all recruited fish, each weighted by its biomass
    measured: Floats  # (draw, observation): what each index observation sees
    closing_state: Floats
    closing_ssb: Floats

    @property
    def biomass(self) -> Floats:
        return self.step_biomass.mean(axis=2)

    @property
    def catch(self) -> Floats:
        return self.step_catch.sum(axis=2)

    @property
    def closing(self) -> Opening:
        return Opening(self.closing_state, self.closing_ssb)


def history_of(
    life: Life, terms: Terms, opening: Opening, recruits: Floats, f: Floats, deviations: Floats
) -> History:
    """`recruits` and the `deviations` of survival are (draw, year). `f` is (draw, year, step)."""
    parts = []
    for start in range(0, len(f), _CHUNK):
        rows = slice(start, start + _CHUNK)
        own, first = life[rows], Opening(opening.state[rows], opening.past_ssb[rows])
        years = list(_years(own, first, recruits[rows], f[rows], deviations[rows]))
        parts.append(joined(own, terms, years, f[rows]))
    return History(*(np.concatenate([getattr(p, x.name) for p in parts]) for x in fields(History)))


def joined(life: Life, terms: Terms, years: list[Year], f: Floats) -> History:
    states = np.stack([year.states for year in years], axis=1)
    biomass = np.stack([year.step_biomass for year in years], axis=1)
    exploitable = np.einsum("...se,se->...s", states, life.by_step("exploitable_biomass"))
    caught = states * life[:, None].caught_share(f)
    by_step = states.reshape(len(states), -1, states.shape[-1])
    return History(
        step_biomass=biomass,
        step_catch=np.stack([year.step_catch for year in years], axis=1),
        ssb=np.stack([year.ssb for year in years], axis=1),
        biomass_at_age=by_age(life, states, "biomass") / life.steps,
        catch_at_age=by_age(life, caught, "biomass"),
        numbers_caught=np.tensordot(caught, life.by_step("numbers"), axes=2),
        weighted_f=(f * exploitable / biomass).sum(axis=2),
        measured=terms.measured(by_step, life.mortality(f.reshape(len(states), -1))),
        closing_state=years[-1].closing.state,
        closing_ssb=years[-1].closing.past_ssb,
    )


def by_age(life: Life, states: Floats, measure: str) -> Floats:
    """A measure of (..., step, element) states, summed over the steps, as (..., age).

    Ages change at New Year, so before the recruitment month each class is a year older.
    """
    weights = np.zeros((life.steps, life.classes + 2, life.classes + 1))
    elements = np.arange(life.classes + 2)
    for step in range(life.steps):
        ages = np.minimum(elements + (step < life.recruitment_step), life.classes)
        weights[step, elements, ages] = life.measures[measure][life.phase(step)]
    return np.tensordot(states, weights, axes=2)


def age_labels(life: Life) -> list[str]:
    youngest = life.recruitment_delay // life.steps
    return [*map(str, range(youngest, youngest + life.classes)), f"{youngest + life.classes}+"]


def _years(
    life: Life, opening: Opening, recruits: Floats, f: Floats, deviations: Floats
) -> Iterator[Year]:
    for year in range(f.shape[1]):
        processes = Processes(None, recruits[:, year], survival_deviation=deviations[:, year])
        run = run_year(life, opening, f[:, year], processes)
        opening = run.closing
        yield run
