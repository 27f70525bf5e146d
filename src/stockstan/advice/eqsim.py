"""The long-run simulation behind ICES's reference points, after its program EqSim."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import AT_AGE, MAX_F, Schedule
from stockstan.biology.recruitment import Curve, CurveMixture
from stockstan.biology.recruitment_fit import RecruitmentModel
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.inputs.config.advice_keys import IcesPoints
from stockstan.inputs.config.fields import Span
from stockstan.inputs.stock import LANDINGS_TABLES
from stockstan.models.age_structured.history import History, Recruiting
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.assessment import Assessment
from stockstan.models.future_recruits import chosen_years
from stockstan.models.stated_biology import M_SCALE

YEARS, POOLED_YEARS = 200, 50
RECENT_YEARS = 10  # that give the biology and the selectivity by default
LEAST_PAIRS = 5
_CLIP = 3.0  # SDs of log recruitment
_MOST_CORRELATION = 0.99
_BLOCK = 20  # resamples fitted together; more would not fit in the CPU's cache


@dataclass(frozen=True)
class PointEstimate:
    """What the simulation takes from a fit: point estimates, in the years that a config names."""

    fit: Assessment
    history: History  # with a single draw
    settings: IcesPoints

    @classmethod
    def of(cls, fit: Assessment, population: AgePopulation) -> Self:
        """The draws of `population` may be a bootstrap's, so F is that of the fit's tables."""
        history, settings = population.history, fit.stock.config.reference_points.ices
        assert settings is not None
        rows = fit.tables["at_age"].query("quantity == 'fishing_mortality'")
        table = rows["estimate"].to_numpy(float).reshape(rows["year"].nunique(), -1)
        # A year whose plus group is younger has no F of its own for the older ages.
        f = pd.DataFrame(table).ffill(axis=1).to_numpy()[: len(history.years), : len(history.ages)]
        scale = None if history.m_scale is None else np.array([fit.parameters[M_SCALE]["estimate"]])
        numbers = np.median(history.numbers, axis=0, keepdims=True)  # only a start
        one = replace(history[:1], numbers=numbers, f=f[None], m_scale=scale, survival_sd=0.0)
        return cls(fit, one, settings)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Wild `recruits` by their year, with the `ssb` of the year of their birth."""
        history, config = self.history, self.fit.stock.config
        years = history.years
        ssb = self.fit.series("ssb")["estimate"].reindex(years - history.ages[0]).to_numpy(float)
        recruits = self.fit.series("recruits")["estimate"].reindex(years).to_numpy(float)
        recruits = recruits * history.recruiting.wild_share
        known, span = (ssb > 0) & (recruits > 0), config.recruitment.years
        usual = known & self._caught & [span is None or year in span for year in years.tolist()]
        chosen = self._chosen("recruitment_years", known, usual)
        if chosen.sum() < LEAST_PAIRS:
            raise self.fit.stock.config_error(
                "reference_points.ices",
                f"a stock-recruit curve needs {LEAST_PAIRS} pairs of SSB and recruits, and there "
                f"are {chosen.sum()}. Use more years, or give `blim` and `f_msy` as numbers",
            )
        return pd.DataFrame({"ssb": ssb, "recruits": recruits}, years)[chosen]

    def curve_model(self, name: str, picks: Ints | None = None) -> RecruitmentModel:
        """For the pairs as they are, or for resamples of them, as (resample, pair)."""
        places = np.arange(len(self.pairs))
        ssb, recruits = self.pairs.to_numpy().T[:, places[None] if picks is None else picks]
        return RecruitmentModel(name, places, ssb, recruits)

    @cached_property
    def biology_rows(self) -> Ints:
        known = np.ones(len(self.history.years), bool)
        return np.flatnonzero(self._chosen("biology_years", known, self._recent(known)))

    @cached_property
    def selectivity_rows(self) -> Ints:
        fished = (self.history.mean_f(self.history.f[0]) > 0) & self._caught
        return np.flatnonzero(self._chosen("selectivity_years", fished, self._recent(fished)))

    @property
    def has_given_selectivity(self) -> bool:
        given = self.fit.stock.config.reference_points.selectivity
        return given is not None and self.settings.selectivity_years is None

    @property
    def selectivity(self) -> Floats:
        """F at age over mean F, with a row for each of `selectivity_rows`."""
        f = self.history.f[0, self.selectivity_rows]
        if self.has_given_selectivity:
            f = np.broadcast_to(self.history.selectivity, f.shape)
        return f / self.history.mean_f(f)[:, None]

    @property
    def biology(self) -> Schedule:
        """With a row for each of `biology_rows`."""
        return self.history.biology.by_year[self.biology_rows].with_m_scale(self.history.m_scale)

    @property
    def landed_share(self) -> Floats:
        """Of the fish caught, with a row for each of `selectivity_rows`."""
        return self._landings(LANDINGS_TABLES[0], self.selectivity_rows).fillna(1).to_numpy(float)

    @property
    def landed_weight(self) -> Floats:
        """Over the catch weight, with a row for each of `biology_rows`."""
        weights = self._landings(LANDINGS_TABLES[1], self.biology_rows)
        caught = self.biology.catch_weight / self.fit.stock.config.units.biomass_factor
        return (weights / np.where(caught > 0, caught, np.nan)).fillna(1).to_numpy(float)

    def _landings(self, kind: str, rows: Ints) -> pd.DataFrame:
        """A year that lacks a value takes the mean of the others."""
        table = self.fit.stock.tables.get(kind, pd.DataFrame())
        table = table.reindex(index=self.history.years[rows], columns=self.history.ages)
        if kind == LANDINGS_TABLES[1]:  # 0 marks an age of which nothing was landed
            table = table.where(table > 0)
        return table.astype(float).fillna(table.astype(float).mean())

    @property
    def _caught(self) -> Bools:
        return self.history.years <= self.history.last_catch_year

    def _recent(self, known: Bools) -> Bools:
        usable = known & self._caught
        return usable & (usable[::-1].cumsum()[::-1] <= RECENT_YEARS)

    def _chosen(self, key: str, known: Bools, usual: Bools) -> Bools:
        span: Span | None = getattr(self.settings, key)
        if span is None:
            return usual
        return chosen_years(
            self.fit.stock, f"reference_points.ices.{key}", span, self.history.years, known
        )


class RunCurves(NamedTuple):
    """Each run's stock-recruit curve and its errors."""

    mixture: CurveMixture
    sd: Floats
    autocorrelation: Floats


def resampled_curves(estimate: PointEstimate, rng: np.random.Generator) -> RunCurves:
    """Each run resamples the pairs and keeps the curve that fits them best."""
    pairs, runs = estimate.pairs, estimate.settings.runs
    picks = rng.integers(len(pairs), size=(runs, len(pairs)))
    curves, sds = [], []
    for name in dict.fromkeys(estimate.settings.curves):
        model = estimate.curve_model(name, picks)
        fits = [model[start : start + _BLOCK].fit() for start in range(0, runs, _BLOCK)]
        slope, scale, sd = np.hstack([np.array([x.curve.slope, x.curve.scale, x.sd]) for x in fits])
        curves.append(Curve(name, slope, scale))
        sds.append(sd)
    mixture = CurveMixture(curves, np.argmin(sds, axis=0))
    ssb, recruits = pairs.to_numpy().T[..., None]
    residuals = np.log(recruits / (mixture.recruits(ssb) + 1e-200))
    return RunCurves(mixture, np.min(sds, axis=0), lag_one(residuals, pairs.index.to_numpy()))


def lag_one(residuals: Floats, years: Ints) -> Floats:
    """The correlation of (year, run) between neighbouring years; 0 where there are too few."""
    later = np.flatnonzero(np.diff(years) == 1) + 1
    if len(later) < 3:
        return np.zeros(residuals.shape[1])
    x, y = (own - own.mean(axis=0) for own in (residuals[later - 1], residuals[later]))
    found = (x * y).sum(axis=0) / np.sqrt((x**2).sum(axis=0) * (y**2).sum(axis=0) + 1e-300)
    return np.clip(found, -_MOST_CORRELATION, _MOST_CORRELATION)


def stationary(sd: Floats | float, correlation: Floats | float, normal: Floats) -> Floats:
    """An AR(1) series with this SD in every year, from standard normals as (year, run)."""
    series = sd * normal
    for year in range(1, len(series)):
        series[year] = correlation * series[year - 1] + np.sqrt(1 - correlation**2) * series[year]
    return series


class _Resampled(AgePopulation):
    """Runs that draw a past year's biology for each future one."""

    def __init__(self, estimate: PointEstimate, curves: RunCurves, rng: np.random.Generator):
        runs = len(curves.sd)
        super().__init__(estimate.history, runs, YEARS, None)
        # The projection asks no more of a curve than its recruits.
        self.recruiting = Recruiting(
            cast(Curve, curves.mixture), curves.sd, deviation=0 * curves.sd
        )
        errors = stationary(curves.sd, curves.autocorrelation, rng.standard_normal((YEARS, runs)))
        self.noise = np.clip(errors, -_CLIP * curves.sd, _CLIP * curves.sd)
        self._biology = estimate.biology
        self.biology_picks = rng.integers(len(estimate.biology_rows), size=(YEARS, runs))
        tables = {name: getattr(self._biology, name) for name in AT_AGE}
        self._varying = {name: x for name, x in tables.items() if np.ptp(x, axis=0).any()}
        self._constant = self._biology[0]

    def by_run(self, given: Schedule, year: int) -> Schedule:
        if (ahead := year - self.history.years[-1] - 1) < 0:
            return super().by_run(given, year)
        picks = self.biology_picks[ahead]
        drawn = {name: _rows(table, picks) for name, table in self._varying.items()}
        return replace(self._constant, **drawn)  # type: ignore[arg-type]


def _rows(table: Floats, picks: Ints) -> Floats:
    """As (run, age), in the population's Fortran order."""
    return table.T.take(picks, axis=1).T


class Pooled(NamedTuple):
    """The last years of every run."""

    ssb: Floats
    landings: Floats


class EqSim:
    """The stock's long run at a target F. All targets meet the same random numbers."""

    def __init__(self, estimate: PointEstimate, rng: np.random.Generator) -> None:
        settings, shape = estimate.settings, (YEARS, estimate.settings.runs)
        for_curves, for_stock, for_fishery = rng.spawn(3)
        self.curves = resampled_curves(estimate, for_curves)
        self._population = _Resampled(estimate, self.curves, for_stock)
        self._selectivity = estimate.selectivity
        self._share, self._weight = estimate.landed_share, estimate.landed_weight
        self._picks = for_fishery.integers(len(self._selectivity), size=shape)
        sd = settings.f_cv / np.sqrt(1 - settings.f_phi**2)
        self._f_error = np.exp(stationary(sd, settings.f_phi, for_fishery.standard_normal(shape)))
        self.highest_f = MAX_F / float(self._selectivity.mean(axis=0).max())

    def run(self, target: float, *, f_error: bool, trigger: float | None = None) -> Pooled:
        """Where fishing comes before spawning, the trigger sees the SSB that the target leaves."""
        population, ssb, landings = self._population, [], []
        state = population.after_fit()
        for year, picks in enumerate(self._picks):
            f = target * _rows(self._selectivity, picks)
            factor = self._f_error[year] if f_error else 1.0
            if trigger is not None:
                factor = factor * np.minimum(state.ssb_at(f) / trigger, 1)
            harvest = state.fish_at((f.T * factor).T)
            if year >= YEARS - POOLED_YEARS:
                weight = _rows(self._weight, population.biology_picks[year])
                population.landed = {state.year: _rows(self._share, picks) * weight}
                ssb.append(harvest.ssb)
                landings.append(harvest.landings)
            if year + 1 < YEARS:
                state = harvest.next_year()
        return Pooled(np.ravel(ssb), np.ravel(np.array(landings, float)))
