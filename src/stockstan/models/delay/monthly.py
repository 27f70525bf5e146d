"""The data and the first guess of stan/mddm.stan, and the bases in which it is sampled.

The trend is sampled about a cubic spline: given its knots, a second-order random walk is expected
to follow their natural spline. Any invertible basis gives the same posterior.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh

from stockstan.biology.delay import Processes, equilibrium_opening, per_recruit, run_year
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.engines.problem import Settings
from stockstan.engines.warmup.ridge import Pilot
from stockstan.models.delay import guesses
from stockstan.models.delay.catches import monthly_shares, shares_set_season
from stockstan.models.delay.design import Design
from stockstan.models.delay.guesses import CatchSlopes, monthly_step_scales
from stockstan.models.delay.priors import first_varying_year
from stockstan.models.delay.stan_data import shared_data, term_groups

_BEND, _YEARLY_SUM = np.array([1.0, -2, 1]), np.ones(12)  # what the two priors keep near zero
_SEASON_BLOCK = 25 * 12  # a season drifts over many years, so its blocks are long
_MOST_SLOW = 500  # a larger dense metric would cost more, and be learned worse, than it is worth

SETTINGS = Settings(
    chains=4, iterations=4_000, warmup=1_000, target_accept=0.87, quick_warmup=600, quick_batch=400
)


@dataclass(frozen=True)
class Spline:
    knots: Ints

    @classmethod
    def through(cls, n_steps: int, recruitment_step: int) -> "Spline":
        """A knot at the ends, and at each recruitment, where uncertainty in biomass bends."""
        return cls(np.unique([0, *range(recruitment_step, n_steps, 12), n_steps - 1]))

    @cached_property
    def _of_each_knot(self) -> CubicSpline:
        return CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")

    @cached_property
    def lines(self) -> Floats:
        """(step, knot): the spline through a 1 at that knot, and 0 at the others."""
        return self._of_each_knot(np.arange(self.knots[-1] + 1))

    def nearest(self, steps: Ints) -> Ints:
        return np.abs(steps[:, None] - self.knots).argmin(axis=1)

    def unit_basis(self, slope_kept: float, step_scales: Floats) -> Floats:
        """The knots' changes that have unit precision under the walk's prior."""
        slopes = np.diff(self.lines, axis=0)
        bends = (slopes[1:] - slope_kept * slopes[:-1]) / step_scales[:, None]
        # The prior leaves the first slope free. Next to no precision keeps the basis finite.
        values, vectors = np.linalg.eigh(bends.T @ bends + 1e-7 * slopes.T @ slopes)
        return vectors[:, 1:] / np.sqrt(values[1:])

    @property
    def data(self) -> dict[str, Any]:
        """Each step needs only its two knots and their second derivatives, which is quick."""
        knots, steps = self.knots, np.arange(self.knots[-1] + 1)
        before = np.minimum(np.searchsorted(knots, steps, side="right"), len(knots) - 1) - 1
        width = np.diff(knots)[before]
        share = (steps - knots[before]) / width
        linear = np.column_stack([1 - share, share])
        return {
            "knot_curvature": self._of_each_knot(knots, 2),
            "knot_before": before + 1,
            "knot_after": before + 2,
            "spline_weight": np.hstack([linear, (linear**3 - linear) * width[:, None] ** 2 / 6]),
        }


def pilot(design: Design) -> Pilot:
    spline = Spline.through(design.calendar.n_steps, design.life.recruitment_step)
    slopes = CatchSlopes.of(design)
    season, f_shape, log_rate, suggested = _suggested(design, spline, slopes)
    data = shared_data(design) | _monthly_data(design) | guesses.guide_data(design, f_shape)
    data |= _guide_data(design, spline) | _knot_data(design, spline, slopes, log_rate)
    varying = slice(data["n_fixed"], None)
    data |= _season_data(design.catches.observed.ravel()[varying], suggested[varying])
    data["suggested"] = suggested
    open_share = design.catches.fished.mean(axis=0)
    level = np.log(guesses.yearly_f(design) / (open_share @ np.exp(season)))
    first, dispersal = guesses.first_raw_values(design, level)
    walk_and_fish = np.zeros(data["n_knots"] - 1 + data["n_years"] + data["n_deviations"])
    yearly = np.concatenate([first, season[:11], walk_and_fish])
    trend_sizes = np.repeat(data["trend_sizes"], data["trend_repeats"])
    data |= _positions(len(yearly), trend_sizes, len(data["season_information"]))
    raw = np.pad(yearly, (0, data["n_slow"] + data["n_fast"] - len(yearly)))
    slow, fast = np.split(raw, [data["n_slow"]])
    guess = {"slow_raw": slow, "fast_raw": fast}
    retrace = not design.start  # which has the SDs that a first short run would find
    return Pilot("mddm", data, guess, len(first) - 1, dispersal, retrace=retrace)


def _monthly_data(design: Design) -> dict[str, Any]:
    """That of stan/data/monthly.stan."""
    stock, calendar, catches, life = design.stock, design.calendar, design.catches, design.life
    by_shares = catches.totals.any() and shares_set_season(stock, calendar)
    shares = monthly_shares(stock, calendar) if by_shares else np.zeros(12)
    return {
        "lead_in": 12 - life.recruitment_step,
        "spawning_step": 12 * np.arange(calendar.n_years) + life.spawning_step + 1,
        "term_survival": term_groups(design) * calendar.n_steps + design.terms.step + 1,
        "n_fixed": 12 * (first_varying_year(stock, calendar, catches) - calendar.first_year),
        "slope_kept": design.preset.slope_kept,
        "step_scale": monthly_step_scales(design),
        "never_fished": (~catches.fished.any(axis=0)).astype(float),
        "n_totals": int(catches.totals.sum()),
        "total_years": np.flatnonzero(catches.totals) + 1,
        "log_total_catch": np.log(catches.yearly[catches.totals] / design.biomass_unit),
        "n_shared": np.count_nonzero(shares),
        "shared_months": np.flatnonzero(shares) + 1,
        "monthly_shares": shares,
    }


def _guide_data(design: Design, spline: Spline) -> dict[str, Any]:
    life, observed = design.life, design.catches.observed.ravel()
    recruitments = 12 * np.arange(design.calendar.n_years) + life.recruitment_step
    return {
        "month": np.arange(design.calendar.n_steps) % 12 + 1,
        "knot_in_total": design.catches.totals[spline.knots // 12].astype(float),
        "year_knot": spline.nearest(recruitments - life.recruitment_delay) + 1,
        "year_start_knot": spline.nearest(recruitments) + 1,
        "year_end_knot": spline.nearest(recruitments + 12) + 1,
        "recruits_curvature": _recruits_curvature(design),
        **spline.data,
        **_trend_data(spline.knots, observed, monthly_step_scales(design)),
    }


def _knot_data(
    design: Design, spline: Spline, slopes: CatchSlopes, log_rate: Floats
) -> dict[str, Any]:
    """A month's catch follows its own F, and the biomass that the years' mean F have left."""
    catches, lines = design.catches, spline.lines
    basis = spline.unit_basis(design.preset.slope_kept, monthly_step_scales(design))
    by_year = lines.reshape(-1, 12, lines.shape[1]).mean(axis=1)
    basis -= catches.weights @ by_year @ basis  # so that the level is the catch-weighted mean
    yearly = by_year @ basis
    effect = lines @ basis - yearly.repeat(12, axis=0) + slopes.to_f @ yearly
    known, recruits = catches.known.ravel(), slopes.to_recruits.copy()
    for slope in (effect, recruits):  # a total sees only the mean of its months
        years = slope.reshape(-1, 12, slope.shape[1])
        years[catches.totals] = years[catches.totals].mean(axis=1, keepdims=True)
    data = guesses.walk_data(design, basis, effect[known], recruits[known], log_rate[known])
    return data | {"recruit_precision": guesses.recruit_precision(design, slopes)}


def _recruits_curvature(design: Design) -> float:
    if design.preset.f_follows_catch:  # F may then range too widely for a parabola
        return 0.0
    step = 0.2
    f = guesses.yearly_f(design) * np.exp(step * np.c_[-1:2]) * guesses.catch_shares(design)
    return float(-np.diff(np.log(per_recruit(design.life, f).catch), 2)[0] / step**2)


def _suggested(
    design: Design, spline: Spline, slopes: CatchSlopes
) -> tuple[Floats, Floats, Floats, Floats]:
    """Log catch over a typical year's biomass, in parts.

    They are its mean by month, its jumps and slow trend, and the rest; and the months with what
    neither a spline nor the year classes' strengths can explain.
    """
    life, known = design.life, design.catches.known
    f, one = guesses.yearly_f(design), np.ones(1)
    opening = equilibrium_opening(life, one, f * one, one)
    typical = run_year(life, opening, f * guesses.catch_shares(design)[None], Processes(None, one))
    log_rate = np.log(np.where(known, design.catches.by_step, np.nan) / typical.step_biomass)
    usual = pd.DataFrame(log_rate).median().to_numpy()
    jumps = guesses.jumps_of(design, (log_rate - usual).ravel(), least=3.0)  # beyond any year class
    steps = np.flatnonzero(known)
    log_rate, lines = np.nan_to_num(log_rate.ravel() - jumps), spline.lines[steps]
    # The months sum to zero, and one with no catch at all stays at zero.
    seen = known.any(axis=0)
    months = (np.eye(12) * seen - np.outer(seen, seen) / seen.sum())[steps % 12]
    slow = np.hstack([slopes.to_recruits[steps], lines])
    terms = np.hstack([slow, months])
    shrinkage = 0.3 * np.eye(design.calendar.n_years, terms.shape[1])  # about sigma_c / sigma_r
    wanted = np.pad(log_rate[steps], (0, len(shrinkage)))
    solution = np.linalg.lstsq(np.vstack([terms, shrinkage]), wanted, rcond=1e-6)[0]
    season, suggested = solution[-12:], np.zeros(known.size)
    suggested[steps] = log_rate[steps] - slow @ solution[:-12]
    by_year = guesses.log_yearly_catch(design) - jumps.reshape(-1, 12).max(axis=1)
    trend = spline.lines @ guesses.followed_trend(design, by_year[spline.knots // 12])
    rest = log_rate - trend - np.tile(season, len(known))
    return season, guesses.centred(design, jumps + trend), rest, suggested


def _trend_data(knots: Ints, observed: Bools, step_scales: Floats) -> dict[str, Any]:
    """The trend is a spline through the knots, plus a block of detail between each pair."""
    steps = np.arange(len(observed))
    inner = np.setdiff1d(steps, knots)
    runs = np.split(inner, np.flatnonzero(np.diff(inner) > 1) + 1)
    precisions = [_precision(len(run), _BEND) / step_scales[run - 1].mean() ** 2 for run in runs]
    seen = [observed[run] for run in runs]
    return {"inner_step": inner + 1, **_blocks("trend", seen, precisions)}


def _season_data(observed: Bools, suggested: Floats) -> dict[str, Any]:
    """For the months whose season drifts from the fixed season."""
    blocks = [observed[i : i + _SEASON_BLOCK] for i in range(0, len(observed), _SEASON_BLOCK)]
    precisions = [_precision(len(seen), _YEARLY_SUM, seen is blocks[-1]) for seen in blocks]
    data = _blocks("season", blocks, precisions)
    projection = data.pop("season_projection")
    by_year = projection.reshape(len(observed), data["season_width"] // 12, 12)
    data["season_by_month"] = by_year.sum(axis=1)
    data["season_suggested"] = np.zeros(len(observed))
    for first in range(0, len(observed), _SEASON_BLOCK):
        rows = slice(first, first + _SEASON_BLOCK)
        data["season_suggested"][rows] = projection[rows, : len(suggested[rows])] @ suggested[rows]
    trend_variance = ((by_year @ np.linalg.inv(_precision(12, _BEND))) * by_year).sum(axis=(1, 2))
    data["season_confounding"] = trend_variance / (data["season_information"] + 1e-9)
    # An array of one matrix or none, as Stan's JSON cannot hold a matrix without rows.
    matrices = ("season_basis", "season_by_month")
    return data | {name: [data[name].tolist()] * bool(blocks) for name in matrices}


def _positions(n_yearly: int, trend_sizes: Ints, n_season: int) -> dict[str, Any]:
    """Put the smoothest trend coefficient of each block, its last, among the slow raw values.

    In a series of centuries there is room for neither those nor all the yearly ones.
    """
    n_trend = trend_sizes.sum()
    slow = np.zeros(n_trend + n_season, bool)
    slow[trend_sizes.cumsum() - 1] = n_yearly + len(trend_sizes) < _MOST_SLOW
    position = n_yearly + 1 + np.argsort(np.argsort(~slow, kind="stable"))
    n_slow = min(n_yearly + int(slow.sum()), _MOST_SLOW)
    return {
        "n_slow": n_slow,
        "n_fast": n_yearly + len(slow) - n_slow,
        "trend_position": position[:n_trend],
        "season_position": position[n_trend:],
    }


def _precision(size: int, penalty: Floats, is_last: bool = False) -> Floats:
    """A walk's prior precision for some months, given those before and any after."""
    penalised = np.array([np.convolve(month, penalty) for month in np.eye(size)])
    penalised = penalised[:, :size] if is_last else penalised
    return penalised @ penalised.T


def _blocks(name: str, observed: list[Bools], precisions: list[Floats]) -> dict[str, Any]:
    """Each block's coefficients, in order of what the catches say of them."""
    start, width = np.cumsum([0, *map(len, observed)]), max(map(len, observed), default=12)
    basis, projection = np.zeros((2, start[-1], width))
    information = np.zeros(start[-1])
    for first, seen, precision in zip(start, observed, precisions, strict=False):
        size = len(seen)
        rows = slice(first, first + size)
        information[rows], vectors = eigh(np.diag(seen.astype(float)), precision)
        basis[rows, :size], projection[rows, :size] = vectors, vectors.T * seen
    kinds = ((len(s), s.tobytes(), p.tobytes()) for s, p in zip(observed, precisions, strict=True))
    runs = [(size, len(list(same))) for (size, *_), same in groupby(kinds)]
    return {
        f"n_{name}_runs": len(runs),
        f"{name}_width": width,
        f"{name}_sizes": [size for size, _ in runs],
        f"{name}_repeats": [repeats for _, repeats in runs],
        f"{name}_basis": basis,
        f"{name}_projection": projection,
        f"{name}_information": np.maximum(information, 0),
    }
