"""The future of a delay-difference stock. Effort is the yearly F."""

from copy import copy

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Opening
from stockstan.biology.delay_equilibrium import (
    catch_in_years,
    f_at_spr,
    f_msy,
    per_recruit,
    steady_state,
    unfished_ssb_per_recruit,
)
from stockstan.biology.recruitment import Curve
from stockstan.inputs.schema.advice import ResampledRecruits
from stockstan.inputs.schema.base import Span
from stockstan.inputs.stock import Stock
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.state import DelayState
from stockstan.models.interface import Equilibrium
from stockstan.models.resampling import chosen_years, resampled


class DelayPopulation:
    """`runs` futures, spread evenly over the draws."""

    def __init__(
        self, posterior: Posterior, runs: int, years: int, rng: np.random.Generator | None
    ) -> None:
        design = posterior.design
        used, position = np.unique(np.arange(runs) * len(posterior) // runs, return_inverse=True)
        posterior = posterior[used]
        closing = posterior.history.closing
        self.life, self.first_year = posterior.life[position], design.calendar.years.stop
        self.curve, self.pattern = posterior.curve[position], posterior.pattern[position]
        self.opening = Opening(closing.state[position], closing.past_ssb[position])
        recent = posterior.f[:, -design.stock.config.projection.current_f_years :]
        self.current_f = recent.mean(axis=1)[position]
        self.last_f, self.past_recruits = posterior.f[position, -1], posterior.recruits[position]
        self.future_curve: Curve | None = self.curve  # without one, the factors are the recruits
        self.first_catches: Floats | None = None  # by month
        self.rng, self.correlation = rng, posterior.optional("recruitment_correlation")[position]
        self.recruitment_factors, self.survival_deviations = _process_errors(
            posterior[position], posterior.last_deviation[position], years + 1, rng
        )

    def for_advice(self, stock: Stock, steady: bool = False) -> "DelayPopulation":
        if steady or self.rng is None:
            return self
        own, recruits = copy(self), stock.config.projection.recruits
        if self.life.steps > 1 and (catches := stock.config.fishing.next_year_catch):
            own.first_catches = np.array(catches)
        if isinstance(recruits, ResampledRecruits):
            years = np.arange(self.first_year - self.past_recruits.shape[1], self.first_year)
            chosen = chosen_years(stock, "recruits.resample", recruits.resample, years, years > 0)
            past, count = self.past_recruits[:, chosen], len(self.recruitment_factors)
            own.future_curve = None
            own.recruitment_factors = resampled(past, count, self.rng.spawn(1)[0])
        return own

    @property
    def definitions(self) -> dict[str, str]:
        life, start = self.life, "at the start of the year"
        age = f"age {life.recruitment_delay / life.steps:.3g}"
        fished = "that of fully selected fish" if life.selectivity[1:] else None
        return {
            "biomass": f"from {age}, {start if life.steps == 1 else 'the mean of the months'}",
            "ssb": f"in month {life.spawning_step + 1}" if life.spawning_step else start,
            "recruits": f"at {age}",
            "fishing_mortality": fished or "that of all recruited fish",
        }

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> DelayState:
        return DelayState(self, self.first_year, self.opening, self.last_f, hatchery, recruits)

    def equilibrium(self, effort: Floats) -> Equilibrium:
        effort = np.broadcast_to(effort, len(self.pattern))
        steady = steady_state(self.life, self.curve, self.pattern, effort)
        spawners = per_recruit(self.life, effort[:, None] * self.pattern).ssb
        ratio = spawners / unfished_ssb_per_recruit(self.life)
        return Equilibrium(steady.catch, steady.biomass, steady.ssb, effort, ratio)

    def msy_effort(self) -> Floats:
        return f_msy(self.life, self.curve, self.pattern)

    def share_of_catch(self, effort: Floats, ages: Span) -> Floats:
        youngest = self.life.recruitment_delay // self.life.steps
        if not ages.named or ages.named[0] < youngest:
            raise ValueError(f"choose from the ages {youngest} and older")
        f = np.asarray(effort)[..., None] * self.pattern
        total = np.maximum(per_recruit(self.life, f).catch, 1e-300)
        # An open range is all but the younger ages that it leaves out.
        counted = [
            a
            for a in range(youngest, ages.named[-1] + 1)
            if (a in ages) == (ages.open_from is None)
        ]
        share = catch_in_years(self.life, f, np.array(counted, int) - youngest) / total
        return share if ages.open_from is None else 1 - share

    def current_effort(self) -> Floats:
        return f_at_spr(self.life, self.pattern, per_recruit(self.life, self.current_f).ssb)


def _process_errors(
    runs: Posterior, last_deviation: Floats, years: int, rng: np.random.Generator | None
) -> tuple[Floats, Floats]:
    """The factors on the curve's recruits, and the deviations of survival, as (year, run)."""
    none = np.zeros((years, len(runs)))
    if rng is None:  # the last deviation still fades, and no bias needs correcting
        bias = runs.parameters["sigma_r"] ** 2 / 2
        return runs.recruitment_factors(last_deviation, none) * np.exp(bias), none
    factors = runs.recruitment_factors(last_deviation, rng.standard_normal(none.shape))
    if "sigma_survival" not in runs.parameters:
        return factors, none
    return factors, runs.survival_deviations(rng.standard_normal(none.shape))
