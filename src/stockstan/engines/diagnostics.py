"""Convergence: R-hat, ESS and E-BFMI of the draws, and the warnings that follow from them.

Draws are shaped (chain, draw, ...), and a constant's statistics are NaN. ArviZ is imported where
it is used, as that is slow and a VPA does not need it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, note, phrase, warning
from stockstan.core.quantities import ParameterId, in_words
from stockstan.core.workers import shared
from stockstan.engines.problem import Problem, Settings

_LOT = 12  # quantities that a core takes at a time
_FEWEST_DRAWS = 4  # of a chain


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat, the larger of bulk and folded (Vehtari et al. 2021)."""
    return _of_each(_rhat, draws)


def ess(draws: Floats, method: str = "bulk") -> Floats:
    """The bulk or tail effective sample size."""
    return _of_each(partial(_ess, method=method), draws)


def ebfmi(energy: Floats) -> Floats:
    """Each chain's estimated Bayesian fraction of missing information."""
    from arviz_stats.base import array_stats

    with np.errstate(divide="ignore", invalid="ignore"):
        return np.atleast_1d(array_stats.bfmi(energy))


def _of_each(statistic: Callable[[Floats], Floats], draws: Floats) -> Floats:
    """Apply a function of (chain, draw) to each quantity that varies."""
    columns = draws.reshape(*draws.shape[:2], -1)
    values = np.full(columns.shape[2], np.nan)
    if draws.shape[1] >= _FEWEST_DRAWS:
        varying = np.flatnonzero(columns.min(axis=(0, 1)) < columns.max(axis=(0, 1)))
        lots = [varying[k : k + _LOT] for k in range(0, len(varying), _LOT)]
        found = shared([partial(_of_lot, statistic, columns[..., lot]) for lot in lots])
        values[varying] = [value for lot in found for value in lot]
    return values.reshape(draws.shape[2:])


def _of_lot(statistic: Callable[[Floats], Floats], columns: Floats) -> list[float]:
    each = np.ascontiguousarray(np.moveaxis(columns, 2, 0), dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return [float(statistic(draws)) for draws in each]


def _rhat(draws: Floats) -> Floats:
    """ArviZ gets the scores, because it is slow to rank and refuses a single chain."""
    from arviz_stats.base import array_stats

    halves = _halves(draws)
    both = (halves, np.abs(halves - np.median(halves)))
    return np.fmax(*(array_stats.rhat(_scores(x), method="identity") for x in both))


def _ess(draws: Floats, method: str) -> Floats:
    from arviz_stats.base import array_stats

    if method == "bulk":
        return array_stats.ess(_scores(_halves(draws)), method="identity")
    # ArviZ takes a very small range for a constant, and the answer must not depend on units.
    return array_stats.ess(_ranks(draws), method=method, prob=(0.05, 0.95))


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _scores(draws: Floats) -> Floats:
    return ndtri((_ranks(draws) - 3 / 8) / (draws.size + 1 / 4))


def _ranks(draws: Floats) -> Floats:
    """Equal draws share their mean rank. SciPy's stable sort takes three times as long."""
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[which].reshape(draws.shape)


CONVERGED_RHAT = 1.1  # for every parameter
PRECISE_RHAT = 1.01  # for the reported quantities
PRECISE_ESS = 400
LOW_EBFMI = 0.3
# Shares of the kept draws.
FEW_DIVERGENCES, MANY_DIVERGENCES = 0.005, 0.05  # sound fits often have a few in a thousand
DEEP_TREES = 0.01


@dataclass(frozen=True)
class Worst:
    """The worst value of a statistic, and the quantity that has it."""

    value: float
    quantity: str  # its key
    words: Message


@dataclass(frozen=True)
class Mixing:
    reported_rhat: Worst
    ess: Worst  # bulk, over the reported quantities
    measure_rhat: Callable[[], Worst]

    @cached_property
    def rhat(self) -> Worst:
        """Over every parameter too. That is slow, so a quick run asks for it last."""
        return self.measure_rhat()

    @property
    def converged(self) -> bool:
        return self.rhat.value < CONVERGED_RHAT

    @property
    def precise(self) -> bool:
        return (
            self.reported_rhat.value < PRECISE_RHAT
            and self.ess.value > PRECISE_ESS
            and self.converged
        )


def mixing(problem: Problem, variables: Mapping[str, Floats], parameters: Iterable[str]) -> Mixing:
    checked = [name for name in parameters if name in variables] + list(problem.reported)
    checked += problem.checked

    @cache
    def rhat_of(name: str) -> Floats:
        values = rhat(variables[name])
        # NaN stands for a constant, which is fine unless the sampler should have moved it.
        broken = np.isnan(variables[name]).any(axis=(0, 1))
        stuck = np.isnan(values).all() and name in parameters
        return np.where(broken | stuck, np.inf, values)

    def largest_rhat(names: Iterable[str]) -> Worst:
        return _worst(problem, {name: rhat_of(name) for name in names}, sign=1)

    sizes = {name: ess(variables[name]) for name in problem.reported}
    return Mixing(
        reported_rhat=largest_rhat(problem.reported),
        ess=_worst(problem, sizes, sign=-1),
        measure_rhat=lambda: largest_rhat(checked),
    )


def _worst(problem: Problem, statistics: Mapping[str, Floats], sign: int) -> Worst:
    """The largest value, or with `sign` -1 the smallest."""
    candidates = []
    for name, values in statistics.items():
        if not np.isnan(values).all():
            cell = np.unravel_index(np.nanargmax(sign * values), values.shape)
            key = _label(problem, name, cell)
            candidates.append(Worst(float(values[cell]), key, in_words(key, problem.coords)))
    nothing_moved = Worst(np.inf if sign > 0 else 0.0, "every quantity", in_words("every quantity"))
    return max(candidates, key=lambda worst: sign * worst.value, default=nothing_moved)


def _label(problem: Problem, name: str, cell: tuple[Any, ...]) -> str:
    dims = problem.dims.get(name) or [""] * len(cell)
    labels = [
        list(problem.coords[dim])[i] if dim in problem.coords else i + 1
        for dim, i in zip(dims, cell, strict=True)
    ]
    return str(ParameterId(name, block=tuple(map(str, labels))))


def summarise(
    mixed: Mixing, statistics: Mapping[str, Floats], settings: Settings
) -> dict[str, Any]:
    """The `diagnostics` of summary.json. Transitions are counted among the kept draws."""
    energy = float(ebfmi(statistics["energy"]).min())
    return {
        "max_rhat": mixed.rhat.value if np.isfinite(mixed.rhat.value) else None,
        "max_rhat_of": mixed.rhat.quantity,
        "min_ess_bulk": mixed.ess.value,
        "min_ess_bulk_of": mixed.ess.quantity,
        "divergences": int(statistics["diverging"].sum()),
        "max_tree_depth_hits": int((statistics["tree_depth"] >= settings.max_depth).sum()),
        "min_ebfmi": energy if np.isfinite(energy) else None,
        "draws": int(statistics["lp"].size),
        "chains": settings.chains,
        "warmup": settings.warmup,
        "thin": settings.thin,
    }


def mixing_warnings(mixed: Mixing, quick: bool, length: int) -> Iterator[Message]:
    longer = phrase("Run longer: raise `sampler.iterations` and `sampler.warmup`.")
    remedy = phrase("Run without --quick.") if quick else longer
    ess = {"ess": mixed.ess.value, "slowest": mixed.ess.words, "aim": PRECISE_ESS, "remedy": remedy}
    if not mixed.converged:
        yield warning(
            "not_converged",
            "Not converged: R-hat is {rhat:.2f} for {quantity}, and must be below {limit} for "
            "every parameter. Do not use these estimates. {remedy} If the chains still disagree, "
            "the data may fit two answers: see the trace plots, and narrow a prior.",
            rhat=mixed.rhat.value,
            quantity=mixed.rhat.words,
            limit=CONVERGED_RHAT,
            remedy=remedy,
        )
    if quick and not mixed.precise:
        yield warning(
            "sample_size",
            "The quick run stopped at its cap of {length:,} draws a chain, short of R-hat < "
            "{limit} and ESS > {aim}: R-hat is {rhat:.3f} for {quantity}, and ESS {ess:.0f} for "
            "{slowest}. {remedy}",
            length=length,
            limit=PRECISE_RHAT,
            rhat=mixed.reported_rhat.value,
            quantity=mixed.reported_rhat.words,
            **ess,
        )
    elif mixed.ess.value <= PRECISE_ESS:
        yield warning(
            "sample_size",
            "The effective sample size is only {ess:.0f} for {slowest}; intervals are rough below "
            "{aim}. {remedy}",
            **ess,
        )


def sampler_warnings(summary: Mapping[str, Any], settings: Settings) -> Iterator[Message]:
    draws, accept = summary["draws"], settings.target_accept
    if (count := summary["divergences"]) > FEW_DIVERGENCES * draws:
        yield warning(
            "divergences",
            "{count:,} of {draws:,} draws ({share:.2%}) ended in a divergence, so the sampler may "
            "have missed part of the posterior. Set `sampler.target_accept` to {target:.4g} and "
            "see whether the estimates move.",
            count=count,
            draws=draws,
            share=count / draws,
            target=0.95 if accept < 0.9 else 1 - (1 - accept) / 5,
        )
    if summary["min_ebfmi"] is not None and summary["min_ebfmi"] < LOW_EBFMI:
        yield warning(
            "energy",
            "E-BFMI is {ebfmi:.2f} in one chain; below {aim} the tails are explored slowly. The "
            "usual cause is an SD that the data cannot tell from zero: give it a narrower prior "
            "or fix it, or run longer.",
            ebfmi=summary["min_ebfmi"],
            aim=LOW_EBFMI,
        )
    if settings.chains == 1:
        yield warning(
            "one_chain",
            "With one chain R-hat compares only its two halves, and cannot show a second answer. "
            "Set `sampler.chains` to 4.",
        )


def sampler_notes(summary: Mapping[str, Any], settings: Settings) -> Iterator[Message]:
    """What costs time, but is no reason to distrust the answer."""
    if (share := summary["max_tree_depth_hits"] / summary["draws"]) > DEEP_TREES:
        yield note(
            "tree_depth",
            "{share:.0%} of draws reached the greatest tree depth, {depth}. That costs time but "
            "does not bias the estimates. A longer `sampler.warmup`, or a narrower prior on a "
            "poorly determined parameter, helps.",
            share=share,
            depth=settings.max_depth,
        )
