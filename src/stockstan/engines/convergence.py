"""Whether the chains have converged, and what to do when they have not."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from stockstan.arrays import Floats
from stockstan.engines import diagnostics
from stockstan.engines.interface import Problem, Settings
from stockstan.quantities import in_words

CONVERGED_RHAT = 1.1  # for every parameter
PRECISE_RHAT = 1.01  # for the reported quantities
PRECISE_ESS = 400
LOW_EBFMI = 0.3
# Shares of the kept draws.
FEW_DIVERGENCES, MANY_DIVERGENCES = 0.005, 0.05
DEEP_TREES = 0.01
_LONGER = "Run longer: raise `sampler.iterations` and `sampler.warmup`"


@dataclass(frozen=True)
class Worst:
    """The worst value of a statistic, and the quantity that has it."""

    value: float
    quantity: str  # its key
    words: str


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
    def rhat(name: str) -> Floats:
        values = diagnostics.rhat(variables[name])
        # NaN stands for a constant, which is fine unless the sampler should have moved it.
        broken = np.isnan(variables[name]).any(axis=(0, 1))
        stuck = np.isnan(values).all() and name in parameters
        return np.where(broken | stuck, np.inf, values)

    def largest_rhat(names: Iterable[str]) -> Worst:
        return _worst(problem, {name: rhat(name) for name in names}, sign=1)

    sizes = {name: diagnostics.ess(variables[name]) for name in problem.reported}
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
    nothing_moved = Worst(np.inf if sign > 0 else 0.0, "every quantity", "every quantity")
    return max(candidates, key=lambda worst: sign * worst.value, default=nothing_moved)


def _label(problem: Problem, name: str, cell: tuple[Any, ...]) -> str:
    dims = problem.dims.get(name) or [""] * len(cell)
    labels = [
        list(problem.coords[dim])[i] if dim in problem.coords else i + 1
        for dim, i in zip(dims, cell, strict=True)
    ]
    return f"{name}[{', '.join(map(str, labels))}]" if labels else name


def summarise(
    mixed: Mixing, statistics: Mapping[str, Floats], settings: Settings
) -> dict[str, Any]:
    """The `diagnostics` of summary.json. Transitions are counted among the kept draws."""
    energy = float(diagnostics.ebfmi(statistics["energy"]).min())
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


def mixing_warnings(mixed: Mixing, quick: bool, length: int) -> list[str]:
    remedy = "Run without --quick" if quick else _LONGER
    found = []
    if not mixed.converged:
        found.append(
            f"Not converged: R-hat is {mixed.rhat.value:.2f} for {mixed.rhat.words}, and must "
            f"be below {CONVERGED_RHAT} for every parameter. Do not use these estimates. {remedy}. "
            "If the chains still disagree, the data may fit two answers: see the trace plots, "
            "and narrow a prior."
        )
    if quick and not mixed.precise:
        found.append(
            f"The quick run stopped at its cap of {length:,} draws a chain, short of R-hat < "
            f"{PRECISE_RHAT} and ESS > {PRECISE_ESS}: R-hat is {mixed.reported_rhat.value:.3f} for "
            f"{mixed.reported_rhat.words}, and ESS {mixed.ess.value:.0f} for "
            f"{mixed.ess.words}. {remedy}."
        )
    elif mixed.ess.value <= PRECISE_ESS:
        found.append(
            f"The effective sample size is only {mixed.ess.value:.0f} for {mixed.ess.words}; "
            f"intervals are rough below {PRECISE_ESS}. {remedy}."
        )
    return found


def sampler_warnings(summary: Mapping[str, Any], settings: Settings) -> list[str]:
    draws, found = summary["draws"], []
    if (count := summary["divergences"]) > FEW_DIVERGENCES * draws:
        higher = 0.95 if settings.target_accept < 0.9 else 1 - (1 - settings.target_accept) / 5
        found.append(
            f"{count:,} of {draws:,} draws ({count / draws:.2%}) ended in a divergence, so the "
            "sampler may have missed part of the posterior. Set `sampler.target_accept` to "
            f"{higher:.4g} and see whether the estimates move."
        )
    if summary["min_ebfmi"] is not None and summary["min_ebfmi"] < LOW_EBFMI:
        found.append(
            f"E-BFMI is {summary['min_ebfmi']:.2f} in one chain; below {LOW_EBFMI} the tails are "
            "explored slowly. The usual cause is an SD that the data cannot tell from zero: give "
            "it a narrower prior or fix it, or run longer."
        )
    if settings.chains == 1:
        found.append(
            "With one chain R-hat compares only its two halves, and cannot show a second "
            "answer. Set `sampler.chains` to 4."
        )
    return found


def sampler_notes(summary: Mapping[str, Any], settings: Settings) -> list[str]:
    """What costs time, but is no reason to doubt the answer."""
    if (share := summary["max_tree_depth_hits"] / summary["draws"]) <= DEEP_TREES:
        return []
    return [
        f"{share:.0%} of draws reached the greatest tree depth, {settings.max_depth}. "
        "That costs time but does not bias the estimates. A longer `sampler.warmup`, or a "
        "narrower prior on a poorly determined parameter, helps."
    ]
