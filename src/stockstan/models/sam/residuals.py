"""SAM's one-step-ahead and process residuals. Under the model both are independent N(0, 1)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, solve_triangular

from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.models.sam.groups import age_label
from stockstan.models.sam.posterior import Posterior

_FIRST_SD = 10.0  # of the first year's states, which have no density of their own
_BLANK_YEARS = 2  # whose residuals that start decides
_NUDGE = 1e-6
_ROOT_2_PI = np.sqrt(2 * np.pi)


def one_step_residuals(centre: Posterior) -> Floats:
    """Of the design's `observations`, by a Kalman filter about the one draw of `centre`.

    Each is given all those before it, in order of year, fleet and age.
    """
    linear = _Linear(centre)
    residuals = np.full(len(linear.gaps), np.nan)
    for year, (rows, own, _) in enumerate(linear.filtered(_rows_by_year(centre))):
        residuals[rows] = own if year >= _BLANK_YEARS else np.nan
    return residuals


def marginal_log_likelihoods(centre: Posterior, subsets: Iterable[Bools]) -> Iterator[float]:
    """Of each subset of the design's `observations`, with the states integrated out.

    The model is made linear about the one draw of `centre`, and its first states are all but flat.
    """
    linear, by_year = _Linear(centre), list(_rows_by_year(centre))
    for used in subsets:
        steps = linear.filtered(rows[used[rows]] for rows in by_year)
        misfit = sum((own**2 / 2 + np.log(_ROOT_2_PI * sd)).sum() for _, own, sd in steps)
        yield float(linear.states * np.log(_ROOT_2_PI * _FIRST_SD) - misfit)


def process_residuals(posterior: Posterior) -> pd.DataFrame:
    """`process`, `year`, `age` and `residual`, from one draw: the mode's errors are too small."""
    design, ages, draw = posterior.design, posterior.design.ages, posterior[-1:]
    errors = _step_errors(draw)
    if posterior.at_maximum:
        # A normal draw suits the model made linear. Its curvature would swamp a small SD.
        centre = _states(posterior.centre)
        near = _with_states(posterior.centre, centre + _NUDGE * (_states(draw) - centre))
        draw, errors = posterior.centre, _step_errors(posterior.centre)
        errors = errors + (_step_errors(near) - errors) / _NUDGE
    sds = draw.process_sds[0]
    of_numbers = errors[:, : len(ages)] / np.where(sds > 0, sds, np.nan)
    of_f = solve_triangular(draw.step_root[0], errors[:, len(ages) :].T, lower=True).T
    residuals = np.hstack([of_numbers, of_f])
    labels = [("log_numbers", age_label([age], ages[-1])) for age in ages]
    labels += [("log_f", age_label(group, ages[-1])) for group in design.fishing.groups]
    rows = [
        (process, year, age, residual)
        for (process, age), column in zip(labels, residuals.T, strict=True)
        for year, residual in zip(design.years[1:], column, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["process", "year", "age", "residual"])
    return table.dropna(ignore_index=True)


class _Linear:
    """The model in departures from the centre. The filter carries the last `lags` years' states."""

    def __init__(self, centre: Posterior) -> None:
        states, design = _states(centre)[0], centre.design
        (years, size), colours = states.shape, max(design.ages[0], 1) + 1
        self.states, self.lags = size, colours - 1
        # A year meets only the few before it, so every few years can be nudged together.
        colour = np.arange(years) % colours == np.arange(colours)[:, None]
        nudges = (colour[:, None, :, None] * np.eye(size)[:, None]).reshape(-1, years, size)
        nudged, expected = _with_states(centre, states + _NUDGE * nudges), _expected(centre)[0]
        slopes = ((_expected(nudged) - expected) / _NUDGE).reshape(colours, size, years - 1, size)
        later, lag = np.arange(1, years)[:, None], np.arange(colours)
        # (year, lag from 0, state, state that it depends on)
        self.step_slopes = slopes[(later - lag) % colours, :, later - 1].swapaxes(2, 3)
        self.step_gaps = expected - states[1:]  # (year, state)
        sds, root = centre.process_sds[0], centre.step_root[0]
        self.step_covariance = block_diag(np.diag(sds**2), root @ root.T)

        fitted = [centre.catch(), centre.index()]
        predicted = np.hstack([one.log_median[0] for one in fitted])
        moved = np.hstack([nudged.catch().log_median, nudged.index().log_median]) - predicted
        # (observation, state)
        self.observation_slopes = moved.reshape(colours, size, -1).sum(axis=0).T / _NUDGE
        self.gaps = np.log(design.observations["value"].to_numpy(float)) - predicted
        self.sigma = np.hstack([one.sigma[0] for one in fitted])
        self.correlation: dict[tuple[int, ...], float] = {}  # by pair of observations
        for block in design.blocks:
            entries = block.matrix(centre.values)[0].ravel()
            for members in block.rows.tolist():
                self.correlation |= zip(product(members, repeat=2), entries, strict=True)

    def filtered(self, by_year: Iterable[Ints]) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Each year's rows, with their errors of prediction in SDs, and those SDs."""
        size, window = self.states, self.states * self.lags
        mean, covariance = np.zeros(window), np.zeros((window, window))
        covariance[:size, :size] = _FIRST_SD**2 * np.eye(size)
        for year, rows in enumerate(by_year):
            if year:
                mean, covariance = self.stepped(year, mean, covariance)
            if not len(rows):
                yield rows, np.empty(0), np.empty(0)
                continue
            slopes = self.observation_slopes[rows]
            shared = slopes @ covariance[:size]
            root = np.linalg.cholesky(shared[:, :size] @ slopes.T + self.error_covariance(rows))
            own = solve_triangular(root, self.gaps[rows] - slopes @ mean[:size], lower=True)
            gain = solve_triangular(root, shared, lower=True)
            mean, covariance = mean + gain.T @ own, covariance - gain.T @ gain
            yield rows, own, np.diagonal(root)

    def stepped(self, year: int, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        size, (own, *earlier) = self.states, self.step_slopes[year - 1]
        solved = np.linalg.inv(np.eye(size) - own)  # recruits of age 0 follow their own year's SSB
        step = np.vstack([solved @ np.hstack(earlier), np.eye(len(mean) - size, len(mean))])
        mean, covariance = step @ mean, step @ covariance @ step.T
        mean[:size] += solved @ self.step_gaps[year - 1]
        covariance[:size, :size] += solved @ self.step_covariance @ solved.T
        return mean, covariance

    def error_covariance(self, rows: np.ndarray) -> Floats:
        sigma, shape = self.sigma[rows], (len(rows), len(rows))
        pairs = product(rows.tolist(), repeat=2)
        correlation = [self.correlation.get((i, j), i == j) for i, j in pairs]
        return np.reshape(correlation, shape) * np.outer(sigma, sigma)


def _rows_by_year(centre: Posterior) -> Iterator[np.ndarray]:
    rows, fleets = centre.design.observations, centre.stock.index_names
    fleet = rows["index"].map({name: k for k, name in enumerate(fleets)}).fillna(-1)
    ordered = rows.assign(fleet=fleet).sort_values(["fleet", "month", "age"])
    years = ordered["year"].to_numpy()
    return (ordered.index.to_numpy()[years == year] for year in centre.design.years)


def _states(posterior: Posterior) -> Floats:
    """Log N and each group's log F, as (draw, year, state)."""
    f = posterior.f[..., posterior.design.fishing.first_places] / posterior.design.is_open
    return np.log(np.concatenate([posterior.numbers, f], axis=-1))


def _expected(posterior: Posterior) -> Floats:
    """The states of each year after the first, from those before."""
    log_f = _states(posterior)[:, :-1, len(posterior.design.ages) :]
    return np.concatenate([posterior.expected_log_numbers(), log_f], axis=-1)


def _step_errors(draw: Posterior) -> Floats:
    return (_states(draw)[:, 1:] - _expected(draw))[0]


def _with_states(centre: Posterior, states: Floats) -> Posterior:
    ages, values = len(centre.design.ages), centre.values
    return replace(
        centre,
        values={name: np.repeat(x, len(states)) for name, x in values.items()},
        numbers=np.exp(states[..., :ages]),
        f=np.exp(states[..., ages:]) @ centre.design.fishing.membership * centre.design.is_open,
    )
