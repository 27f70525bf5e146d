"""ICES's reference points: adopted as numbers, or found from the long-run simulation."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from stockstan.advice.eqsim import EqSim, PointEstimate
from stockstan.advice.levels import Levels
from stockstan.advice.simulations import Simulations
from stockstan.biology.solve import find_root, maximise
from stockstan.core.arrays import Floats, Ints, spans_of
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, notes_and_warnings, phrase, warning
from stockstan.core.quantities import in_words
from stockstan.core.seeds import Stream
from stockstan.inputs.config.advice_keys import IcesPoints
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.options import is_set

SSB_POINTS = ("blim", "bpa", "msy_btrigger")
STATUS_F_POINTS = ("f_msy", "f_p05", "f_lim")  # those that a stock's F is judged by
# Each point of F, and the key that gives its adopted value.
F_POINTS = {
    "f_msy": "f_msy",
    "f_msy_lower": "f_msy_lower",
    "f_msy_upper": "f_msy_upper",
    "f_p05": "f_pa",
    "f_lim": "f_lim",
}
_OF_THE_SIMULATION = ("curves", "runs", "biology_years", "selectivity_years", "f_cv", "f_phi")
_CURVES = {
    "ricker": marked("Ricker"),
    "hockey_stick": marked("Hockey stick"),
    "beverton_holt": marked("Beverton-Holt"),
}
_KEY = "reference_points.ices"
_Z = 1.645  # the 95th percentile of a standard normal
_RANGE = 0.95  # of the greatest landings, at the ends of Fmsy's range
_RISK = 0.05
_YEARS_BELOW_F_MSY = 5  # before ICES allows a trigger from the percentile

_FIRST_F, _LEAST_F, _STRIDE = 0.3, 0.002, 1.5  # of the walk that brackets the greatest landings
_FLANK = 0.9  # it goes on to where the landings are below this share of the greatest
_TARGETS, _SMOOTHED = 11, 4.5  # within the range; and how many to each side smooth a value
_NOISE = 0.003  # of the median landings, between neighbouring targets


@dataclass
class Found:
    points: dict[str, float] = field(default_factory=dict)
    curves: dict[str, float] = field(default_factory=dict)  # each one's share of the runs
    yields: dict[str, list[float]] = field(default_factory=dict)  # median `landings` at each `f`
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


class IcesLevels(Levels):
    """They come from the fit's point estimates, and so are the same in every draw."""

    @cached_property
    def found(self) -> Found:
        found = _Search(self._simulations).found()
        self.warnings += found.warnings
        return found

    @cached_property
    def ssb_levels(self) -> dict[str, Floats]:
        return {name: np.full(self._count, self.found.points[name]) for name in SSB_POINTS}

    def others(self) -> dict[str, Floats]:
        points = self.found.points
        return {
            name: np.full(self._count, x) for name, x in points.items() if name not in SSB_POINTS
        }

    def _deterministic_msy(self) -> None:
        """ICES's points rest on curves of their own, and not on the fit's."""


class Peak(NamedTuple):
    """The F of the greatest landings, and its range. An end that no F reaches is infinite."""

    f: float
    lower: float
    upper: float


def peak_of(landings: Callable[[float], float], highest: float) -> Peak:
    """The top is so flat that the simulation's noise would move it, so it is smoothed.

    Only targets within the range smooth it, as a stock may collapse just beyond them.
    """

    def at(log_f: Floats | float) -> Floats:
        return np.array(landings(float(np.exp(log_f))))

    low, high = np.log(_bracket(landings, highest))
    rough = maximise(at, low, high, grid=8, steps=6)
    enough = _RANGE * at(rough)
    lower, upper = (
        find_root(lambda x: at(np.log(x)) - enough, np.exp(rough), np.exp(end), 1e-3)
        for end in (low, high)
    )
    endless = at(high) >= enough
    x = np.linspace(np.log(lower), high if endless else np.log(upper), _TARGETS)
    fine = np.linspace(x[0], x[-1], 401)
    top = fine[_smoothed(x, np.array([at(one) for one in x]), fine).argmax()]
    if at(top) < (1 - _NOISE) * at(rough):  # the peak is a cliff's edge, which smoothing rounds off
        top = rough
    rising = endless and top > x[-2]
    return Peak(
        np.inf if rising else float(np.exp(top)), float(lower), np.inf if endless else float(upper)
    )


def _bracket(landings: Callable[[float], float], highest: float) -> tuple[float, float]:
    """Two Fs that lie outside the range of the greatest landings, as far as any F does."""
    first = min(_FIRST_F, highest)
    seen = {first: landings(first)}
    while True:
        low, high, most = min(seen), max(seen), max(seen.values())
        if seen[low] >= _FLANK * most and low > _LEAST_F:
            seen[low / _STRIDE] = landings(low / _STRIDE)
        elif seen[high] >= _FLANK * most > 0 and high < highest:
            high = min(high * _STRIDE, highest)
            seen[high] = landings(high)
        else:
            break
    near = [f for f in seen if seen[f] >= _FLANK * most]
    return max(min(near) / _STRIDE, low), min(max(near) * _STRIDE, high)


def _smoothed(x: Floats, y: Floats, at: Floats) -> Floats:
    """Local quadratic regression with tricube weights (loess), on evenly spaced `x`."""
    if x[1] <= x[0]:
        return np.zeros(len(at))
    gaps = (x - at[:, None]) / (_SMOOTHED * (x[1] - x[0]))
    weights = np.maximum(1 - np.abs(gaps) ** 3, 0) ** 1.5
    design = polynomial.polyvander(gaps, 2) * weights[..., None]
    return (np.linalg.pinv(design)[:, 0] * weights * y).sum(axis=1)


def f_at_risk(ssb: Callable[[float], Floats], blim: float, risk: float, highest: float) -> float:
    """The F that leaves this share of SSBs below Blim. It is 0 or infinite if out of reach."""

    @cache
    def margin(f: float) -> float:
        return float(np.quantile(ssb(f), risk)) / blim - 1

    low, high = 0.0, min(_FIRST_F, highest)
    while margin(high) > 0:
        if high == highest:
            return np.inf
        low, high = high, min(2 * high, highest)
    if margin(low) <= 0:
        return 0.0
    return float(find_root(lambda f: np.array(margin(float(f))), low, high, 5e-4))


class _Search:
    def __init__(self, simulations: Simulations) -> None:
        self._simulations, self._fit = simulations, simulations.fit
        self._stock = simulations.fit.stock
        settings = self._stock.config.reference_points.ices
        assert settings is not None
        self._settings: IcesPoints = settings
        self._found, self._said = Found(), list[Message]()

    def found(self) -> Found:
        settings, points = self._settings, self._found.points
        points["blim"] = settings.blim if isinstance(settings.blim, float) else self._break_point()
        points["bpa"] = settings.bpa or points["blim"] * float(np.exp(_Z * settings.sigma_ssb))
        given = isinstance(settings.btrigger, float)
        points["msy_btrigger"] = float(settings.btrigger) if given else points["bpa"]
        for key, name in (("bpa", "bpa"), ("btrigger", "msy_btrigger")):
            if points[name] < points["blim"]:
                message = f"is below Blim, which is {points['blim']:,.6g}; give a greater value"
                raise self._stock.config_error(f"{_KEY}.{key}", message)
        points |= self._simulated() if settings.f_msy is None else self._adopted()
        self._said += self._unused_keys()
        self._found.notes, self._found.warnings = notes_and_warnings(self._said)
        return self._found

    @cached_property
    def _estimate(self) -> PointEstimate:
        population = self._simulations.stocks
        assert isinstance(population, AgePopulation)
        return PointEstimate.of(self._fit, population)

    def _break_point(self) -> float:
        model = self._estimate.curve_model("hockey_stick")
        fitted = model.fit()
        template = marked(
            "Blim is the break point of a hockey stick through the recruits of {years}."
        )
        self._said.append(note("blim", template, years=_spans(self._estimate.pairs.index)))
        for why in model.weaknesses(fitted):
            template = marked(
                "The data do not show where recruitment starts to fall, so Blim is doubtful: "
                "{why}. Give `reference_points.ices.blim` a number that you can defend."
            )
            self._said.append(warning("doubtful_blim", template, why=why))
        return float(np.ravel(fitted.curve.scale)[0])

    def _adopted(self) -> dict[str, float]:
        given = {name: getattr(self._settings, key) for name, key in F_POINTS.items()}
        self._said.append(note("adopted", "Fmsy is given as a number, so nothing is simulated."))
        if lacking := [in_words(name) for name, f in given.items() if f is None]:
            template = marked("These are not given, and so have no catch option: {points}.")
            self._said.append(note("no_option", template, points=lacking))
        if given["f_p05"] is not None and given["f_msy"] > given["f_p05"]:
            template = marked("The adopted Fmsy is above Fpa. ICES would lower it to Fpa.")
            self._said.append(warning("f_msy_above_f_pa", template))
        return {name: f for name, f in given.items() if f is not None}

    def _simulated(self) -> dict[str, float]:
        eqsim = EqSim(self._estimate, Stream.ICES_POINTS.of(self._stock.config.sampler.seed))
        points, highest, medians = self._found.points, eqsim.highest_f, dict[float, float]()

        def landings(f: float) -> float:
            if (f := round(f, 10)) not in medians:
                medians[f] = float(np.median(eqsim.run(f, f_error=True).landings))
            return medians[f]

        peak, found = peak_of(landings, highest), {}
        if np.isfinite(peak.f):
            found["ssb_p05"] = float(np.quantile(eqsim.run(peak.f, f_error=False).ssb, _RISK))
        if self._settings.btrigger == "percentile":
            points["msy_btrigger"] = max(points["bpa"], found.get("ssb_p05", 0.0))
        blim, trigger = points["blim"], points["msy_btrigger"]
        cap = f_at_risk(
            lambda f: eqsim.run(f, f_error=True, trigger=trigger).ssb, blim, _RISK, highest
        )
        f_lim = f_at_risk(lambda f: eqsim.run(f, f_error=False).ssb, blim, 0.5, highest)
        self._check(peak, cap, max(medians.values()))
        capped = dict(zip(F_POINTS, np.minimum([*peak, cap], cap).tolist(), strict=False))
        found = {
            **capped,
            "f_lim": f_lim,
            "f_msy_uncapped": peak.f,
            "landings_at_f_msy": landings(capped["f_msy"]),
            **found,
        }
        for f in np.linspace(0, peak.lower, 5).tolist():  # the rest of the report's curve
            landings(f)
        self._found.curves = eqsim.curves.mixture.shares
        self._found.yields = {
            "f": sorted(medians),
            "landings": [medians[f] for f in sorted(medians)],
        }
        self._said += [*self._on_the_simulation(), *self._on_the_points(found)]
        return {name: x for name, x in found.items() if np.isfinite(x)}

    def _check(self, peak: Peak, cap: float, greatest: float) -> None:
        remedy = "Check the years and the `curves`, or give the adopted `blim` and `f_msy`"
        if greatest < 1e-6 * self._fit.series("catch")["estimate"].max():
            cause = "in the long run nothing is landed at any F, so there is no Fmsy"
            raise self._stock.config_error(_KEY, f"{cause}. {remedy}")
        if np.isinf(min(peak.f, cap)):
            cause = "the landings rise at any F, and no F endangers Blim, so there is no Fmsy"
            raise self._stock.config_error(_KEY, f"{cause}. {remedy}")

    def _on_the_simulation(self) -> Iterator[Message]:
        estimate, years = self._estimate, self._estimate.history.years
        selectivity = _spans(years[estimate.selectivity_rows])
        yield note(
            "eqsim",
            "ICES's points come from {runs:,} long runs. They use the recruits of {recruits}, the "
            "biology of {biology} and the selectivity of {selectivity}.",
            runs=self._settings.runs,
            recruits=_spans(estimate.pairs.index),
            biology=_spans(years[estimate.biology_rows]),
            selectivity="`reference_points.selectivity`"
            if estimate.has_given_selectivity
            else selectivity,
        )
        shares = [
            phrase("{curve} {share:percent}", curve=phrase(_CURVES[name]), share=share)
            for name, share in self._found.curves.items()
        ]
        yield note("curves", "The runs follow these curves: {shares}.", shares=shares)

    def _on_the_points(self, found: Mapping[str, float]) -> Iterator[Message]:
        cap, uncapped = found["f_p05"], found["f_msy_uncapped"]
        if cap == 0:
            yield warning(
                "no_safe_f",
                "Even without fishing, over 5% of the long-run SSBs are below Blim. Fpa and Fmsy "
                "are therefore 0, and so is the advice. Check Blim, and the years simulated.",
            )
        elif np.isinf(uncapped):
            yield warning("no_peak", "The long-run landings rise at any F, so Fpa alone sets Fmsy.")
        elif cap < uncapped:
            template = marked("The landings are greatest at an F of {f:number}, but Fpa caps Fmsy.")
            yield note("capped", template, f=uncapped)
        if found["f_lim"] < cap < np.inf:
            template = marked("Fpa is above Flim, as only Fpa counts on the rule to lower F.")
            yield note("f_pa_above_f_lim", template)
        if lacking := [in_words(name) for name in F_POINTS if np.isinf(found[name])]:
            template = marked("No F reaches these points, so they are left out: {points}.")
            yield warning("point_out_of_reach", template, points=lacking)
        points, last = self._found.points, self._estimate.history.last_catch_year
        recent = (
            self._fit.series("fishing_mortality")["estimate"].loc[:last].tail(_YEARS_BELOW_F_MSY)
        )
        by_percentile = self._settings.btrigger == "percentile"
        if (
            by_percentile
            and points["msy_btrigger"] > points["bpa"]
            and recent.max() > found["f_msy"]
        ):
            yield warning(
                "early_percentile",
                "ICES takes MSY Btrigger from the percentile only after five years at or below "
                "Fmsy, but F was above it in {years}. Use `btrigger: bpa`.",
                years=_spans(recent.index[recent > found["f_msy"]]),
            )

    def _unused_keys(self) -> Iterator[Message]:
        settings, config = self._settings, self._stock.config
        idle = ["sigma_ssb"] * (settings.bpa is not None)
        if settings.f_msy is not None:
            idle += [*_OF_THE_SIMULATION, *["recruitment_years"] * isinstance(settings.blim, float)]
        keys = [f"{_KEY}.{key}" for key in idle if key in settings.model_fields_set]
        of_fra = [
            f"reference_points.{key}" for key in ("msy", "stochastic_years", "stochastic_runs")
        ]
        if keys := keys + [key for key in of_fra if is_set(config, key)]:
            yield note("unused_key", "ICES's points do not use {keys} here.", keys=keys)


def _spans(years: Ints) -> Message:
    return listed(spans_of(np.asarray(years)))
