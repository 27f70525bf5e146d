"""What every evaluation that refits a model returns."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from stockstan import models
from stockstan.checks.verdict import Colour, judge
from stockstan.evaluation.execution.executor import (
    CONVERGED,
    FAILED,
    NOT_CONVERGED,
    Outcome,
    status_of,
)
from stockstan.evaluation.execution.jobs import EXTRACT, VERDICT
from stockstan.evaluation.peels import last_catch_year
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.interface import DynamicModel

QUANTITIES = ("biomass", "ssb", "recruits", "fishing_mortality")
WITH_RATIOS = (*QUANTITIES, "b_ratio", "f_ratio")
_DIAGNOSTICS = ("max_rhat", "min_ess_bulk", "divergences", "max_gradient")


@dataclass(frozen=True)
class Refit:
    """A named fit, or the reason that there is none."""

    name: str
    status: str
    fit: Assessment | None
    message: str = ""  # why it failed, or its warnings
    verdict: Colour | None = None

    @classmethod
    def of(cls, name: str, fit: Assessment) -> "Refit":
        verdict = fit.diagnostics.get(VERDICT) or judge(fit).colour
        return cls(name, status_of(fit), fit, " ".join(fit.warnings), verdict)

    @classmethod
    def load(cls, outcome: Outcome) -> "Refit":
        if outcome.failure:
            return cls(outcome.job.name, FAILED, None, outcome.failure.message)
        return cls.of(outcome.job.name, outcome.load())

    @property
    def incredible(self) -> bool:
        """It converged, and is red all the same."""
        return self.status == CONVERGED and self.verdict == "red"

    @property
    def extract(self) -> pd.DataFrame | None:
        return self.fit.tables.get(EXTRACT) if self.fit else None

    @property
    def extract_error(self) -> str | None:
        return self.fit.diagnostics.get(EXTRACT) if self.fit else None

    def record(self) -> dict[str, Any]:
        """How the fit went, as plain data."""
        diagnostics = self.fit.diagnostics if self.fit else {}
        return {
            "name": self.name,
            "status": self.status,
            "verdict": self.verdict,
            "message": self.message,
            "method": self.fit.method if self.fit else None,
            "engine": self.fit.engine if self.fit else None,
            **{key: diagnostics.get(key) for key in _DIAGNOSTICS},
        }


@dataclass(frozen=True)
class EvaluationResult:
    """`summary` is saved as `<kind>.json`, and each of `tables` as `<name>.csv`."""

    kind: str
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    fits: Sequence[Mapping[str, Any]]  # a `Refit.record` for every fit behind it
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    assessments: Mapping[str, Assessment] = field(default_factory=dict)  # those that it draws

    @property
    def converged(self) -> bool:
        return all(fit["status"] != NOT_CONVERGED for fit in self.fits)

    @property
    def complete(self) -> bool:
        return all(fit["status"] != FAILED for fit in self.fits)

    @property
    def methods(self) -> list[str]:
        """`mcmc` and `ml`, as far as they were used."""
        return sorted({method for fit in self.fits if (method := fit.get("method"))})

    @property
    def red(self) -> set[str]:
        """The names of the fits with a red verdict. Peels saved by earlier releases have none."""
        return {fit["name"] for fit in self.fits if fit.get("verdict") == "red"}


def dynamic_model(stock: Stock) -> DynamicModel:
    model = models.model_for(stock)
    if not isinstance(model, DynamicModel):
        raise stock.config_error(
            "model",
            f"{stock.config.model} does not follow a stock through time, "
            "so it cannot be evaluated by refitting",
        )
    return model


def estimates(fit: Assessment, quantity: str) -> pd.Series:
    """A quantity by year. F after the last catch is an assumption, and so is left out."""
    known = fit.series(quantity)["estimate"].dropna()
    has_catch = not {"catch", "catch_at_age"}.isdisjoint(fit.stock.tables)
    if quantity in ("fishing_mortality", "f_ratio") and len(known) and has_catch:
        return known.loc[: last_catch_year(fit.stock)]
    return known


def last_estimate(fit: Assessment, quantity: str) -> tuple[int | None, float]:
    """A quantity's last year and its value then; None and NaN if the fit lacks it."""
    known = estimates(fit, quantity)
    return (int(known.index[-1]), float(known.iloc[-1])) if len(known) else (None, math.nan)


def trouble(base: Refit | None, refits: Sequence[Refit], consequence: str) -> list[str]:
    """Warnings of the fits that failed or are red, and what that does to the evaluation."""
    warnings = []
    if base and base.status == NOT_CONVERGED:
        warnings.append(
            "The base fit did not converge, and everything here is measured against it."
        )
    elif base and base.incredible:
        warnings.append(
            "The base fit has a red verdict, and everything here is measured against it."
        )
    names = defaultdict(list)
    for refit in refits:
        if refit.status == FAILED:
            names[f"failed: {refit.message}"].append(refit.name)
        elif refit.status == NOT_CONVERGED:
            names[f"did not converge: {consequence}."].append(refit.name)
        elif refit.incredible:
            names["converged, but with a red verdict: not to be trusted."].append(refit.name)
    return warnings + [f"{', '.join(alike)} {what}" for what, alike in names.items()]


def mixed_engines(refits: Sequence[Refit]) -> list[str]:
    engines = sorted({str(r.fit.engine) for r in refits if r.fit and r.fit.method == "mcmc"})
    if len(engines) < 2:
        return []
    return [f"The fits ran on {' and '.join(engines)}; set the engine to repeat them exactly."]


def stacked(frames: Sequence[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    """The frames one under another, with these columns even when there is no row."""
    filled = [frame for frame in frames if len(frame)]
    table = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
    return table.reindex(columns=columns)


def all_series(refits: Sequence[Refit], label: str) -> pd.DataFrame:
    """Every fit's time series, with its name in the column `label`."""
    frames = [r.fit.timeseries.assign(**{label: r.name}, status=r.status) for r in refits if r.fit]
    return stacked(frames, [label, "status", "year", "quantity", "estimate", "lower", "upper"])
