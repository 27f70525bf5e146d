"""The reference levels of the control rule, from deterministic or from stochastic MSY."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockstan.advice.simulations import Simulations, has_rule, highest_f_multiplier, no_msy
from stockstan.biology.solve import find_root, last_true, maximise
from stockstan.core.arrays import Floats
from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase, warning
from stockstan.inputs.config.advice_keys import SsbLevel
from stockstan.inputs.config.fields import Span
from stockstan.models.interface import Equilibrium, Population

_STRIDE = 1.25  # of the walk that brackets an answer

SSB_LEVELS = ("ssb_target", "ssb_limit", "ssb_ban")
_GAP = 0.05  # between the deterministic MSY and the long-run mean at its F
_LOW_LIMIT = 0.05  # of the unfished SSB


class _Ratios(NamedTuple):
    """Means over the runs, each run relative to its own deterministic MSY."""

    f_multiplier: float
    catch: float
    biomass: float
    ssb: float


class _LongRun:
    """The mean state after many years at a constant F. All Fs meet the same random numbers."""

    def __init__(self, population: Population, years: int) -> None:
        f_multiplier = population.msy_f_multiplier()
        assert f_multiplier is not None
        self._population, self._years, self._f_multiplier = population, years, f_multiplier
        self._deterministic = population.equilibrium(f_multiplier)
        self._viable = self._deterministic.catch > 0
        highest = highest_f_multiplier(population, len(f_multiplier))
        room = highest[self._viable] / f_multiplier[self._viable]
        self._highest = max(float(np.median(room)), 1.0)
        self._seen: dict[float, _Ratios] = {}

    def at(self, multiple: float) -> _Ratios:
        """The last year, at a multiple of each run's deterministic Fmsy."""
        multiple = round(multiple, 12)
        if multiple not in self._seen:
            f_multiplier = multiple * self._f_multiplier
            year = self._population.start().fish(f_multiplier)
            for _ in range(self._years - 1):
                year = year.next_year().fish(f_multiplier)
            viable, steady = self._viable, self._deterministic
            means = [
                np.mean(getattr(year, name)[viable] / getattr(steady, name)[viable])
                for name in ("catch", "biomass", "ssb")
            ]
            self._seen[multiple] = _Ratios(multiple, *map(float, means))
        return self._seen[multiple]

    @cached_property
    def msy(self) -> _Ratios:
        return self._peak(lambda multiple: self.at(multiple).catch)

    def best_for(self, ages: Span) -> _Ratios:
        """Where the mean catch of some ages is greatest."""

        def catch(multiple: float) -> float:
            # At a constant F, each age's share of the mean catch is what it is per recruit.
            shares = self._population.share_of_catch(multiple * self._f_multiplier, ages)
            return self.at(multiple).catch * float(shares[self._viable].mean())

        return self._peak(catch)

    def _peak(self, height: Callable[[float], float]) -> _Ratios:
        best = 1.0
        for stride in (1 / _STRIDE, _STRIDE):
            while 0.01 < best * stride <= self._highest:
                if height(best * stride) < height(best):
                    break
                best *= stride
        upper = min(best * _STRIDE, self._highest)
        peak = maximise(lambda x: np.array(height(float(x))), best / _STRIDE, upper, 3, steps=6)
        return self.at(float(peak))

    def ssb_at_share(self, share: float) -> float:
        """The SSB ratio, below that of MSY, at which the catch is this share of MSY; or NaN."""
        wanted, low = share * self.msy.catch, self.msy.f_multiplier
        while self.at(high := min(low * _STRIDE, self._highest)).catch > wanted:
            if high == self._highest:
                return np.nan
            low = high
        root = find_root(lambda x: np.array(self.at(float(x)).catch) - wanted, low, high, 1e-4)
        near = self.at(float(root))
        # Towards collapse the catch falls steeply with F, but stays in proportion to the SSB.
        return near.ssb * wanted / near.catch if near.catch > 0 else np.nan


class Levels:
    """Each is worked out when first asked for, as those of stochastic MSY take a while.

    A number in the config is the same in every draw. A definition, such as Fmsy or the SSB at 60%
    of MSY, is solved for each draw's own stock.
    """

    def __init__(self, simulations: Simulations) -> None:
        self._simulations, self._stock = simulations, simulations.fit.stock
        self._rule = self._stock.config.projection.rule
        self._count = min(simulations.draws, simulations.runs)
        self._ssb: dict[str, Floats] = {}
        self.warnings: list[Message] = []
        self.highest_f_multiplier = highest_f_multiplier(simulations.stocks, self._count)
        if not self.highest_f_multiplier.all():
            message = "these years have no fishing to take a selectivity from; use more of them"
            raise self._stock.config_error("reference_points.years", message)
        self._msy_f_multiplier = self._deterministic_msy()
        self.has_msy = self._msy_f_multiplier is not None and bool((self._best.catch > 0).any())
        if self.has_msy and (dying := (self._best.catch <= 0).mean()):
            template = marked(
                "In {share:.1%} of the draws even an unfished stock dies out. Their Fmsy, and "
                "their SSB levels that come from MSY, are 0."
            )
            self.warnings.append(warning("dying_stock", template, share=dying))

    @cached_property
    def method(self) -> str | None:
        """Unless the config says, the quicker deterministic MSY serves only where it holds."""
        if not self.has_msy:
            return None
        chosen = self._stock.config.reference_points.msy
        if chosen == "stochastic" or (not chosen and self._stock.config.spec.stochastic_msy):
            return "stochastic"
        found = self._long_run.at(1.0)
        gap = max(abs(found.catch - 1), abs(found.ssb - 1))
        if chosen is None:
            return "stochastic" if gap > _GAP else "deterministic"
        if gap > 2 * _GAP:
            template = marked(
                "Fished at the deterministic Fmsy, the stock averages {ssb:.0%} of that SSBmsy and "
                "{catch:.0%} of that MSY in the long run, as it varies from year to year. Use "
                "`reference_points.msy: stochastic`."
            )
            said = warning("deterministic_msy", template, ssb=found.ssb, catch=found.catch)
            self.warnings.append(said)
        return chosen

    @cached_property
    def target_f_multiplier(self) -> Floats:
        target, stocks = self._rule.f_target, self._simulations.stocks
        if target is None:
            return self.msy_f_multiplier()
        if target.yield_of_ages is not None:
            return self._best_for("f_target", target.yield_of_ages)[0]
        if target.value is not None:
            return target.value / stocks.equilibrium(np.ones(self._count)).fishing_mortality
        wanted = (target.spr or 0) / 100
        highest = np.sqrt(self.highest_f_multiplier)
        root = find_root(lambda x: np.log(stocks.equilibrium(x**2).spr_ratio / wanted), 0, highest)
        why = phrase("no F brings SPR down to {spr:.1%}", spr=wanted)
        self._out_of_reach("f_target", root >= highest, why)
        return root**2

    def msy_f_multiplier(self, key: str = "f_target") -> Floats:
        if self._msy_f_multiplier is None or not self.has_msy:
            no_curve = self._msy_f_multiplier is None
            why = "no stock-recruit curve" if no_curve else "no sustainable yield"
            raise no_msy(self._stock, f"projection.rule.{key}", why)
        return self._msy_f_multiplier * self._ratios.f_multiplier

    def ssb(self, name: str) -> Floats:
        if name not in self._ssb:
            # Spawners that are hardly fished hold the yield up. The ban is then far below any
            # stock that fishing can leave, and its place matters too little to refuse the advice.
            needed = name != "ssb_ban"
            self._ssb[name] = self._solve_ssb(name, getattr(self._rule, name), needed)
        return self._ssb[name]

    @cached_property
    def ssb_levels(self) -> dict[str, Floats]:
        """Those that the projection is compared with. Without an MSY there may be no target."""
        if not has_rule(self._stock):
            return {}
        no_target = not self.has_msy and self._rule.ssb_target == SsbLevel(percent_of_msy=100)
        levels = {name: self.ssb(name) for name in SSB_LEVELS[no_target:]}
        crossed = levels["ssb_ban"] > levels["ssb_limit"]
        self._out_of_reach("ssb_ban", crossed, phrase("it is above `ssb_limit`"))
        self._check_limit(levels["ssb_limit"])
        return levels | ({"ssb_msy": self._best.ssb * self._ratios.ssb} if self.has_msy else {})

    def others(self) -> dict[str, Floats]:
        """The target F and MSY, in the units of the fit."""
        if not has_rule(self._stock):
            return {}
        stocks = self._simulations.stocks
        target = stocks.equilibrium(self.target_f_multiplier)
        points = {"f_target": target.fishing_mortality, "spr_target": 100 * target.spr_ratio}
        return points | self.msy_points()

    def msy_points(self) -> dict[str, Floats]:
        if not self.has_msy:
            return {}
        at_msy = self._simulations.stocks.equilibrium(self.msy_f_multiplier())
        msy = self._best.catch * self._ratios.catch
        biomass = self._best.biomass * self._ratios.biomass
        return {
            "ssb_msy": self._best.ssb * self._ratios.ssb,
            "f_msy": at_msy.fishing_mortality,
            "spr_msy": 100 * at_msy.spr_ratio,
            "msy": msy,
            "b_msy": biomass,
            "u_msy": msy / np.where(biomass > 0, biomass, np.inf),
        }

    def _deterministic_msy(self) -> Floats | None:
        return self._simulations.stocks.msy_f_multiplier()

    @cached_property
    def _best(self) -> Equilibrium:
        assert self._msy_f_multiplier is not None
        return self._simulations.stocks.equilibrium(self._msy_f_multiplier)

    @cached_property
    def _long_run(self) -> _LongRun:
        years = self._stock.config.reference_points.stochastic_years
        return _LongRun(self._simulations.long_run, years)

    @property
    def _ratios(self) -> _Ratios:
        return self._long_run.msy if self.method == "stochastic" else _Ratios(1, 1, 1, 1)

    def _solve_ssb(self, name: str, level: SsbLevel, needed: bool) -> Floats:
        """A share of MSY that no F brings the yield down to is an error if it is `needed`."""
        if level.yield_of_ages is not None:
            return self._best_for(name, level.yield_of_ages)[1]
        if level.percent_of_msy is None:
            return np.full(self._count, level.value)
        f_multiplier, share = self.msy_f_multiplier(name), level.percent_of_msy / 100
        why = phrase("yield does not fall to {share:.0%} of MSY at any F", share=share)
        if share == 1:
            return self._best.ssb * self._ratios.ssb
        if self.method == "stochastic":
            ratio = self._long_run.ssb_at_share(share)
            self._out_of_reach(name, np.isnan([ratio]) & needed, why)
            if not np.isnan(ratio):
                return self._best.ssb * ratio
        stocks, wanted = self._simulations.stocks, share * self._best.catch
        highest = self.highest_f_multiplier
        edge = last_true(lambda e: stocks.equilibrium(e).catch > wanted, f_multiplier, highest)
        self._out_of_reach(name, edge > 0.9999 * highest, why, needed)
        # A hockey stick's yield jumps to 0. At that F any SSB below the break point is an
        # equilibrium, with a yield in proportion.
        there = stocks.equilibrium(edge)
        return there.ssb * wanted / np.where(there.catch > 0, there.catch, np.inf)

    def _best_for(self, key: str, ages: Span) -> tuple[Floats, Floats]:
        """The multiplier at which the long-run catch of these ages is greatest, and its SSB."""
        stocks, at_msy = self._simulations.stocks, self.msy_f_multiplier(key)
        highest = self.highest_f_multiplier
        try:
            stocks.share_of_catch(at_msy, ages)
        except ValueError as error:
            place = f"projection.rule.{key}.yield_of_ages"
            raise self._stock.config_error(place, str(error)) from None
        if self.method == "stochastic":
            best = self._long_run.best_for(ages)
            f_multiplier = at_msy * best.f_multiplier / self._ratios.f_multiplier
            ssb = self._best.ssb * best.ssb
        else:
            edge = last_true(lambda e: stocks.equilibrium(e).catch > 0, at_msy, highest)
            root = maximise(
                lambda x: stocks.equilibrium(x**2).catch * stocks.share_of_catch(x**2, ages),
                0.0,
                np.sqrt(edge * (1 - 1e-9)),
                grid=20,
            )
            f_multiplier, ssb = root**2, stocks.equilibrium(root**2).ssb
        self._out_of_reach(key, f_multiplier > 0.99 * highest, phrase("that yield rises at any F"))
        unfished = stocks.share_of_catch(f_multiplier, ages) == 0
        self._out_of_reach(key, unfished & (at_msy > 0), phrase("those ages are not fished"))
        return f_multiplier, ssb

    def _check_limit(self, limit: Floats) -> None:
        """On a steep curve yield holds up until the stock is all but gone."""
        if (percent := self._rule.ssb_limit.percent_of_msy) is None:
            return
        unfished = self._simulations.stocks.equilibrium(np.zeros(self._count)).ssb
        share = np.median(limit[unfished > 0] / unfished[unfished > 0])
        if share < _LOW_LIMIT:
            template = marked(
                "The limit, the SSB at {percent:g}% of MSY, is only {share:.1%} of the unfished "
                "SSB, so the rule lowers F only once the stock is nearly gone. Give "
                "`projection.rule.ssb_limit` a number that you can defend."
            )
            self.warnings.append(warning("low_limit", template, percent=percent, share=share))

    def _out_of_reach(self, key: str, draws: np.ndarray, why: Message, needed: bool = True) -> None:
        if needed and draws.mean() > 0.5:
            raise self._stock.config_error(f"projection.rule.{key}", f"{why}; give another value")
        if draws.any():
            template = marked("projection.rule.{key}: in {share:.1%} of the draws {why}.")
            said = warning("level_out_of_reach", template, key=key, share=draws.mean(), why=why)
            self.warnings.append(said)
