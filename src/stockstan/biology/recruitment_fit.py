"""Fit a stock-recruit curve to estimates of SSB and recruits, on log residuals."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from stockstan.biology.recruitment import SCALE_NAMES, Curve, curve_parameters
from stockstan.biology.solve import maximise
from stockstan.core.arrays import Floats, Ints
from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase

_SHAPE_RANGE = (0.1, 20.0)
_OBSERVED = phrase("the lowest observed SSB"), phrase("the highest observed SSB")
_ALLOWED = phrase("the lowest value allowed"), phrase("the highest value allowed")
_MAX_CORRELATION = 0.99
_SCALE_REACH = 1000.0  # how far beyond the observed SSB a smooth curve's scale may lie


@dataclass(frozen=True)
class RecruitmentFit:
    """Each array has a value a data set."""

    curve: Curve
    sd: Floats  # the root mean square of the innovations
    autocorrelation: Floats
    log_likelihood: Floats
    estimated: int  # how many parameters were free
    pairs: int

    @property
    def aicc(self) -> Floats:
        k, spare = self.estimated, self.pairs - self.estimated - 1
        return -2 * self.log_likelihood + 2 * k + (2 * k * (k + 1) / spare if spare > 0 else np.nan)


@dataclass(frozen=True)
class RecruitmentModel:
    """A curve and its errors, for data sets as (set, year). `fixed` uses the config's names."""

    name: str
    years: Ints
    ssb: Floats
    recruits: Floats
    loss: str = "squared"
    autocorrelation: str = "none"
    fixed: Mapping[str, float] = field(default_factory=dict)

    def __getitem__(self, sets: slice) -> Self:
        return replace(self, ssb=self.ssb[sets], recruits=self.recruits[sets])

    def fit(self) -> RecruitmentFit:
        joint = self.autocorrelation == "joint"
        rho = self._best_correlation(lambda rho: self._best_curve(rho)[1]) if joint else None
        curve = self._best_curve(rho)[0]
        residuals = np.log(self.recruits / curve[:, None].recruits(self.ssb))
        # A second step is normal whatever the curve's loss, as the projection's errors are.
        errors = replace(self, loss="squared") if self.autocorrelation == "two_step" else self
        if rho is None:
            rho = self._best_correlation(lambda rho: errors._log_likelihood(residuals, rho))
        sd = np.sqrt((self._innovations(residuals, rho) ** 2).mean(axis=-1))
        sd = self._fixed("sd") if "sd" in self.fixed else sd
        names = {*curve_parameters(self.name), "sd"}
        names |= set() if self.autocorrelation == "none" else {"autocorrelation"}
        likelihood, free = errors._log_likelihood(residuals, rho), len(names - set(self.fixed))
        return RecruitmentFit(curve, sd, rho, likelihood, free, len(self.years))

    def resampled(self, fit: RecruitmentFit, rng: np.random.Generator) -> Self:
        """New recruits about the first curve of `fit`, from each data set's own innovations."""
        median, rho = fit.curve[0].recruits(self.ssb), fit.autocorrelation[:1]
        innovations = self._innovations(np.log(self.recruits / median), rho)
        picks = rng.integers(len(self.years), size=innovations.shape)
        carried, spread = self._steps(rho)
        errors = np.take_along_axis(innovations, picks, axis=1) * spread
        for year in range(1, len(self.years)):
            errors[:, year] += carried[:, year] * errors[:, year - 1]
        return replace(self, recruits=median * np.exp(errors))

    def weaknesses(self, fit: RecruitmentFit) -> Iterator[Message]:
        """Where the first data set's optimum is at a bound or on a flat ridge."""
        curve, scale = fit.curve[:1], SCALE_NAMES[self.name]
        shaped = self.name == "bent_hockey_stick" and "shape" not in self.fixed
        if shaped and np.isclose(curve.shape, _SHAPE_RANGE, rtol=1e-3).any():
            yield phrase("its shape is at a bound")
        if scale in self.fixed:
            return
        first = self[:1]
        ends = first._scale_cells()[0, [0, -1]]
        if (at_end := np.abs(np.log(curve.scale) - ends) < 1e-3).any():
            limits = _OBSERVED if scale == "break_point" else _ALLOWED
            yield phrase("its {name} is at {limit}", name=scale, limit=limits[at_end.argmax()])
            return
        scales = np.exp(np.linspace(ends[0], ends[1], 1000))[None]
        rho = fit.autocorrelation[:1] if self.autocorrelation == "joint" else None
        tried = np.hstack([scales, np.c_[curve.scale]])
        profile = first._profile(tried, np.ravel(curve.shape), rho)[1]
        flat = scales[profile[:, :-1] > profile[:, -1:] - 1e-4]
        if len(flat) and flat.max() > 1.05 * flat.min():
            template = marked("any {name} from {lower:.4g} to {upper:.4g} fits as well")
            yield phrase(template, name=scale, lower=flat.min(), upper=flat.max())

    def _fixed(self, name: str, default: float = np.nan) -> Floats:
        return np.full(len(self.ssb), self.fixed.get(name, default))

    def _best_correlation(self, log_likelihood: Callable[[Floats], Floats]) -> Floats:
        if self.autocorrelation == "none" or "autocorrelation" in self.fixed:
            return self._fixed("autocorrelation", 0.0)
        limit = np.full(len(self.ssb), _MAX_CORRELATION)
        return maximise(log_likelihood, -limit, limit, steps=10)

    def _best_curve(self, rho: Floats | None) -> tuple[Curve, Floats]:
        if self.name != "bent_hockey_stick" or "shape" in self.fixed:
            return self._best_scale(self._fixed("shape", 1.0), rho)
        low, high = np.log(_SHAPE_RANGE)[:, None] * np.ones(len(self.ssb))
        shape = maximise(lambda x: self._best_scale(np.exp(x), rho)[1], low, high, grid=6, steps=6)
        return self._best_scale(np.exp(shape), rho)

    def _best_scale(self, shape: Floats, rho: Floats | None) -> tuple[Curve, Floats]:
        if SCALE_NAMES[self.name] in self.fixed:
            scales = self._fixed(SCALE_NAMES[self.name])[:, None]
        else:
            edges = self._scale_cells()

            def log_likelihood(log_scale: Floats) -> Floats:
                return self._profile(np.exp(log_scale), shape, rho)[1]

            scales = np.exp(maximise(log_likelihood, edges[:, :-1], edges[:, 1:], grid=3, steps=14))
        slopes, values = self._profile(scales, shape, rho)
        best = np.arange(len(values)), values.argmax(axis=1)
        return Curve(self.name, slopes[best], scales[best], shape), values[best]

    def _scale_cells(self) -> Floats:
        """Edges, in log scale, of the ranges that are each searched for an optimum."""
        observed = np.sort(np.log(self.ssb), axis=1)
        if self.name == "hockey_stick":  # its likelihood has a kink at every observed SSB
            return observed
        reach = 0.0 if self.name == "bent_hockey_stick" else np.log(_SCALE_REACH)
        low = observed[:, 0] - (min(reach, 3.0) if self.name == "ricker" else reach)
        return np.linspace(low, observed[:, -1] + reach, 13, axis=1)

    def _profile(self, scales: Floats, shape: Floats, rho: Floats | None) -> tuple[Floats, Floats]:
        """The best slope and its log-likelihood for scales as (set, scale)."""
        unit = Curve(self.name, 1.0, scales[..., None], shape[:, None, None])
        gaps = np.log(self.recruits[:, None] / (unit.recruits(self.ssb[:, None]) + 1e-200))
        rho = None if rho is None else rho[:, None]
        if "slope" in self.fixed:
            log_slope = np.full(scales.shape, np.log(self.fixed["slope"]))
        else:
            x, y = self._innovations(np.ones(len(self.years)), rho), self._innovations(gaps, rho)
            squared = self.loss == "squared"
            log_slope = (x * y).sum(-1) / (x * x).sum(-1) if squared else _weighted_median(y / x, x)
        return np.exp(log_slope), self._log_likelihood(gaps - log_slope[..., None], rho)

    def _steps(self, rho: Floats) -> tuple[Floats, Floats]:
        """The correlation with the residual before, and the SD left in units of a year's noise."""
        carried = np.zeros((*rho.shape, len(self.years)))
        carried[..., 1:] = rho[..., None] ** np.diff(self.years)
        return carried, np.sqrt((1 - carried**2) / (1 - rho[..., None] ** 2))

    def _innovations(self, residuals: Floats, rho: Floats | None) -> Floats:
        if rho is None:
            return residuals
        carried, spread = self._steps(rho)
        return (residuals - carried * np.roll(residuals, 1, axis=-1)) / spread

    def _log_likelihood(self, residuals: Floats, rho: Floats | None) -> Floats:
        """Exact for AR(1), with normal innovations for squared loss and Laplace for absolute."""
        errors, n = self._innovations(residuals, rho), len(self.years)
        jacobian = 0.0 if rho is None else np.log(self._steps(rho)[1]).sum(axis=-1)
        sd = self.fixed.get("sd")
        if self.loss == "squared":
            mean = (errors**2).mean(axis=-1) + 1e-30
            variance = sd**2 if sd else mean
            return -n / 2 * (np.log(2 * np.pi * variance) + mean / variance) - jacobian
        mean = np.abs(errors).mean(axis=-1) + 1e-15
        width = sd / np.sqrt(2) if sd else mean
        return -n * (np.log(2 * width) + mean / width) - jacobian


def _weighted_median(values: Floats, weights: Floats) -> Floats:
    if np.ptp(weights) == 0:
        return np.median(values, axis=-1)
    order = values.argsort(axis=-1)
    below = np.take_along_axis(np.broadcast_to(weights, values.shape), order, axis=-1).cumsum(-1)
    middle = (below < below[..., -1:] / 2).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, axis=-1), axis=-1)[..., 0]
