"""What is counted in each year of a projection, run by run."""

from functools import cached_property

from stockstan.advice.fishery import Year
from stockstan.advice.projection import Projector, Scenario
from stockstan.arrays import Bools, Floats

KOBE = ("p_b_above_msy", "p_f_below_msy", "p_both")
_QUANTITIES = ("catch", "ssb", "biomass", "recruits", "fishing_mortality")

Runs = dict[str, Floats | Bools]  # a quantity, or whether something happened


class Outcomes:
    def __init__(self, projector: Projector) -> None:
        self.projector, self._levels = projector, projector.levels
        self._by_run = projector.simulations.by_run

    def of(self, scenario: Scenario, year: Year) -> Runs:
        harvest, first_year = year.harvest, self.projector.first_year
        runs: Runs = {name: getattr(harvest, name) for name in _QUANTITIES}
        runs["exploitation_rate"] = harvest.catch / (runs["biomass"] + 1e-300)
        if (landings := harvest.landings) is not None:
            runs |= {"landings": landings, "discards": harvest.catch - landings}
        if year.year == first_year and self._current_f_multiplier.all():
            runs["f_over_current_f"] = self._over_current(year)
        runs |= {f"p_above_{name}": harvest.ssb > ssb for name, ssb in self.ssb_levels.items()}
        if year.wanted_catch is not None:
            runs["p_catch_taken"] = harvest.catch >= 0.999 * year.wanted_catch
        fixed = scenario.catch is not None and scenario.beta is None
        if fixed and year.year >= first_year and self._levels.has_msy:
            runs |= self._kobe(runs)
        return runs

    def risks(self, year: Year) -> Runs:
        f = year.harvest.fishing_mortality
        names = {"f_above_target": "f_target", "f_above_msy": "f_msy"}
        return {
            risk: f > self._by_run(self.points[name])
            for risk, name in names.items()
            if name in self.points
        }

    @cached_property
    def points(self) -> dict[str, Floats]:
        """Every reference point, by draw."""
        return self._levels.ssb_levels | self._levels.others()

    @cached_property
    def ssb_levels(self) -> dict[str, Floats]:
        return {name: self._by_run(ssb) for name, ssb in self._levels.ssb_levels.items()}

    @cached_property
    def _current_f_multiplier(self) -> Floats:
        return self._by_run(self.projector.simulations.stocks.current_f_multiplier())

    def _over_current(self, year: Year) -> Floats:
        """The rule's selectivity may differ from current F's, so the two are compared by %SPR."""
        if year.f_multiplier is not None:
            return year.f_multiplier / self._current_f_multiplier
        state = self.projector.simulations.stocks.start()
        return year.harvest.fishing_mortality / self._by_run(state.mean_f(state.current_f))

    def _kobe(self, runs: Runs) -> Runs:
        by_ssb = self.projector.stock.config.reference_points.kobe == "spr"
        stock, level = ("ssb", "ssb_msy") if by_ssb else ("biomass", "b_msy")
        at_msy = self._by_run(self.points[level])
        # A stock that cannot sustain itself has no Bmsy to be above.
        above = (runs[stock] > at_msy) & (at_msy > 0)
        below = runs["fishing_mortality"] < self._by_run(self.points["f_msy"])
        return dict(zip(KOBE, (above, below, above & below), strict=True))
