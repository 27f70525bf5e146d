"""The self-test: can the model recover a stock that it simulated itself?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.simulations import dynamic_model
from stockstan.core.messages import note, phrase
from stockstan.errors import InputError
from stockstan.evaluation import result
from stockstan.evaluation.executor import CONVERGED
from stockstan.evaluation.jobs import Job
from stockstan.evaluation.result import BASE, SERIES, EvaluationResult, Refit
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.models.interface import Replicate

_COLUMNS = ["replicate", "status", "quantity", "year", "truth", *VALUE_COLUMNS]
_SCORES = ["bias", "bias_se", "coverage", "last_year_bias", "last_year_coverage", "replicates"]
_NO_INTERVALS = note(
    "no_intervals", "These fits have no intervals, hence no coverage. A VPA needs `vpa.bootstrap`."
)


def check_replicates(stock: Stock, count: int) -> None:
    dynamic_model(stock)
    if count < 1:
        raise InputError(f"replicates: must be at least 1, not {count}")


def simulate(base: Assessment, count: int) -> list[Replicate]:
    """Each replicate has a seed of its own, so asking for more keeps the earlier ones."""
    model, seed = dynamic_model(base.stock), base.stock.config.sampler.seed
    streams = np.random.SeedSequence(seed).spawn(count)
    return [model.replicate(base, np.random.default_rng(stream)) for stream in streams]


def jobs(replicates: Sequence[Replicate]) -> list[Job]:
    numbered = enumerate(replicates, start=1)
    return [Job(phrase("Replicate {number}", number=n), one.stock) for n, one in numbered]


def summarise(
    base: Assessment, replicates: Sequence[Replicate], refits: Sequence[Refit]
) -> EvaluationResult:
    pairs = enumerate(zip(replicates, refits, strict=True), start=1)
    frames = [
        _against_truth(replicate, refit.fit).assign(replicate=n, status=refit.status)
        for n, (replicate, refit) in pairs
        if refit.fit
    ]
    table = result.stacked(frames, _COLUMNS).astype({"year": "Int64"})
    truth, estimate, lower, upper = (table[c].to_numpy(dtype=float) for c in _COLUMNS[-4:])
    table["relative_error"] = result.relative_error(estimate, truth)
    table["covered"] = result.covered(truth, lower, upper)

    counted = table[(table["status"] == CONVERGED) & np.isfinite(table["relative_error"])]
    results = {name: _score(rows) for name, rows in counted.groupby("quantity", sort=False)}
    rows = [{"quantity": name, **scores} for name, scores in results.items()]
    overview = pd.DataFrame(rows, columns=["quantity", *_SCORES])
    used = sum(refit.status == CONVERGED for refit in refits)
    summary = {"quantities": results, "replicates": len(refits), "replicates_used": used}
    tables = {"self_test": overview, "self_test_replicates": table}
    warnings = result.refit_warnings(refits, phrase("left out of the bias and the coverage"))
    notes = [_NO_INTERVALS] if len(counted) and counted["covered"].isna().all() else []
    fits = [Refit.of(phrase(BASE), base), *refits]
    return result.against_base("self_test", summary, tables, fits, warnings, notes)


def _against_truth(replicate: Replicate, fit: Assessment) -> pd.DataFrame:
    frames = [
        fit.series(quantity)
        .join(replicate.truth[quantity].rename("truth"), how="inner")
        .rename_axis("year")
        .reset_index()
        .assign(quantity=quantity)
        for quantity in SERIES
        if quantity in replicate.truth
    ]
    if replicate.msy is not None and "msy" in fit.reference_points:
        msy = {"truth": replicate.msy, **fit.reference_points["msy"]}
        frames.append(pd.DataFrame([msy], dtype=float).assign(quantity="msy"))
    return result.stacked(frames, _COLUMNS[2:])


def _score(rows: pd.DataFrame) -> dict[str, Any]:
    """The years of one replicate err together, so the standard error counts replicates."""
    by_replicate = rows.groupby("replicate")["relative_error"].mean()
    last = rows[(rows["year"] == rows["year"].max()).fillna(False)]
    values = (
        by_replicate.mean(),
        by_replicate.sem(),
        rows["covered"].mean(),
        last["relative_error"].mean(),
        last["covered"].mean(),
        len(by_replicate),
    )
    return dict(zip(_SCORES, values, strict=True))
