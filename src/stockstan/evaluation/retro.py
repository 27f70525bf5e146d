"""The retrospective: refit without the last years, and see how the estimates move."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockstan.errors import InputError
from stockstan.evaluation import hindcast, peels, scores
from stockstan.evaluation.execution.executor import CONVERGED
from stockstan.evaluation.execution.jobs import Job, portable
from stockstan.evaluation.execution.keys import stock_key
from stockstan.evaluation.study import (
    QUANTITIES,
    Refit,
    Study,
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


def jobs(stock: Stock, count: int) -> list[Job]:
    """Peels 1 to `count`."""
    dynamic_model(stock)
    most = peels.most_peels(stock)
    if not 1 <= count <= most:
        raise InputError(f"{stock.source}: peels: these data allow 1 to {most}, not {count}")
    predict = hindcast.Hindcast(portable(stock))
    return [Job(f"Peel {p}", peels.peel(stock, p), extract=predict) for p in range(1, count + 1)]


def study(base: Assessment, refits: Sequence[Refit]) -> Study:
    """`refits` are the peels, in order."""
    full = Refit.of("All data", base)
    numbered = list(enumerate(refits, start=1))
    errors = stacked([_terminal_errors(base, r, p) for p, r in numbered], _COLUMNS)
    predictions = stacked(
        [r.extract.assign(peel=p, status=r.status) for p, r in numbered if r.extract is not None],
        ["peel", "status", *hindcast.COLUMNS],
    )
    counted = errors[errors["status"] == CONVERGED]
    summary = {
        "mohn_rho": {quantity: _mohn_rho(counted, quantity) for quantity in QUANTITIES},
        "hindcast": hindcast.summary(predictions, predictions[predictions["status"] == CONVERGED]),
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
    notes = [*_notes(base.stock, refits), *_undefined(counted), *mixed_engines([full, *refits])]
    return Study("retro", summary, tables, [r.record() for r in (full, *refits)], warnings, notes)


def _terminal_errors(base: Assessment, refit: Refit, peel: int) -> pd.DataFrame:
    if refit.fit is None:
        return pd.DataFrame()
    rows = []
    for quantity in QUANTITIES:
        full = estimates(base, quantity)
        if not full.empty:
            year = int(full.index.max()) - peel
            estimate = refit.fit.series(quantity)["estimate"].get(year, np.nan)
            rows.append((quantity, year, estimate, full.get(year, np.nan)))
    table = pd.DataFrame(rows, columns=["quantity", "year", "estimate", "full"])
    error = scores.relative_error(table["estimate"].to_numpy(), table["full"].to_numpy())
    return table.assign(peel=peel, status=refit.status, relative_error=error)


def _mohn_rho(errors: pd.DataFrame, quantity: str) -> float:
    rows = errors[errors["quantity"] == quantity]
    return scores.mean_of_known(rows["relative_error"].to_numpy(dtype=float))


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
