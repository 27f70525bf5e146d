"""The retrospective: refit without the last years, and see how the estimates move."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.errors import InputError
from stockstan.evaluation import hindcast, hold, peels, scores
from stockstan.evaluation.execution.executor import CONVERGED
from stockstan.evaluation.execution.jobs import Job, portable
from stockstan.evaluation.execution.keys import stock_key
from stockstan.evaluation.pass_range import pass_range
from stockstan.evaluation.result import (
    WITH_RATIOS,
    EvaluationResult,
    Refit,
    all_series,
    dynamic_model,
    estimates,
    mixed_engines,
    stacked,
    trouble,
)
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment

_COLUMNS = ["peel", "status", "quantity", "year", "estimate", "full", "relative_error"]


def jobs(stock: Stock, count: int, held: Mapping[str, float] | None = None) -> list[Job]:
    """Peels 1 to `count`. `held` values come from later data, so their peels predict nothing."""
    dynamic_model(stock)
    most = peels.most_peels(stock)
    if not 1 <= count <= most:
        raise InputError(f"{stock.source}: peels: these data allow 1 to {most}, not {count}")
    predict = None if held else hindcast.Hindcast(portable(stock))
    stock = hold.fixed(stock, held) if held else stock
    return [Job(f"Peel {p}", peels.peel(stock, p), extract=predict) for p in range(1, count + 1)]


def result(
    base: Assessment, refits: Sequence[Refit], held: Mapping[str, float] | None = None
) -> EvaluationResult:
    """`refits` are the peels, in order."""
    full = Refit.of("All data", base)
    numbered = list(enumerate(refits, start=1))
    errors = _errors(base, refits, peels.last_catch_year(base.stock))
    predictions = stacked(
        [r.extract.assign(peel=p, status=r.status) for p, r in numbered if r.extract is not None],
        ["peel", "status", *hindcast.COLUMNS],
    )
    counted = predictions[predictions["status"] == CONVERGED]
    rho = _mohn_rho(errors)
    latest = _mohn_rho(_errors(base, refits, peels.last_year(base.stock)))
    summary = {
        "mohn_rho": rho,
        "mohn_rho_last_year": latest,
        "pass_range": pass_range(base.stock),
        "hindcast": hindcast.summary(predictions, counted, base.stock.fits_mean_weight),
        "held": dict(held or {}),
        "peels": len(refits),
        "peels_used": [p for p, refit in numbered if refit.status == CONVERGED],
        "stock_key": stock_key(base.stock),
    }
    tables = {
        "retro": errors,
        "retro_timeseries": all_series([full, *refits], "fit"),
        "hindcast": predictions,
    }
    warnings = trouble(full, refits, "shown, but left out of Mohn's rho, MSE and MASE")
    warnings += [f"{r.name} has no hindcast: {r.extract_error}" for r in refits if r.extract_error]
    notes = [*_after_the_catch(rho, latest), *_notes(base.stock, refits), *_undefined(errors)]
    notes = [*_held(held or {}), *notes, *mixed_engines([full, *refits])]
    records = [refit.record() for refit in (full, *refits)]
    drawn = {"base": replace(base, draws=None)}
    return EvaluationResult("retro", summary, tables, records, warnings, notes, drawn)


def _errors(base: Assessment, refits: Sequence[Refit], end: int) -> pd.DataFrame:
    """Each peel against the full fit, in the peel's own counterpart of the year `end`."""
    return stacked([_peel_errors(base, r, p, end) for p, r in enumerate(refits, start=1)], _COLUMNS)


def _peel_errors(base: Assessment, refit: Refit, peel: int, end: int) -> pd.DataFrame:
    if refit.fit is None:
        return pd.DataFrame()
    rows = []
    for quantity in WITH_RATIOS:
        full = estimates(base, quantity).loc[:end]
        if not full.empty:
            year = int(full.index.max()) - peel
            estimate = refit.fit.series(quantity)["estimate"].get(year, np.nan)
            rows.append((quantity, year, estimate, full.get(year, np.nan)))
    table = pd.DataFrame(rows, columns=["quantity", "year", "estimate", "full"])
    # F / Fmsy is infinite where Fmsy is zero, which is no estimate to compare.
    estimate, reference = (
        table[c].replace(np.inf, np.nan).to_numpy() for c in ("estimate", "full")
    )
    error = scores.relative_error(estimate, reference)
    return table.assign(peel=peel, status=refit.status, relative_error=error)


def _mohn_rho(errors: pd.DataFrame) -> dict[str, float]:
    counted = errors[errors["status"] == CONVERGED]
    error = counted["relative_error"].to_numpy(dtype=float)
    return {name: scores.mean_of_known(error[counted["quantity"] == name]) for name in WITH_RATIOS}


def _held(held: Mapping[str, float]) -> list[str]:
    if not held:
        return []
    values = "; ".join(f"{name} = {value:.5g}" for name, value in held.items())
    return [
        f"Held in every peel at the estimate from all data: {values}. The peels so know something "
        "of later years: Mohn's rho leaves out the revision of what is held, and there is no "
        "hindcast."
    ]


def _after_the_catch(rho: dict[str, float], latest: dict[str, float]) -> list[str]:
    other = [f"{latest[name]:.3f} for {name}" for name in rho if abs(latest[name] - rho[name]) > 0]
    if not other:
        return []
    return [
        "Mohn's rho is for the last year with a catch. "
        f"For the last year of all, which has indices only, it is {', '.join(other)}."
    ]


def _undefined(errors: pd.DataFrame) -> list[str]:
    return [
        f"Peel {row.peel} is left out of Mohn's rho for {row.quantity}, "
        f"which is zero or not estimated in {row.year}."
        for row in errors[errors["relative_error"].isna()].itertuples()
    ]


def _notes(stock: Stock, refits: Sequence[Refit]) -> list[str]:
    notes = peels.lags(stock)
    for refit in refits:
        if refit.fit:
            notes += [f"{refit.name}: {note}" for note in refit.fit.stock.notes]
    return notes
