"""The retrospective: refit without the last years, and see how the estimates move."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.advice.simulations import dynamic_model
from stockstan.core.messages import Message, led_by, note, phrase, warning
from stockstan.core.quantities import in_words, meant_by
from stockstan.errors import InputError
from stockstan.evaluation import hindcast, peels, result
from stockstan.evaluation.conclusions import pass_range
from stockstan.evaluation.executor import CONVERGED
from stockstan.evaluation.jobs import Job, portable, stock_key
from stockstan.evaluation.result import WITH_RATIOS, EvaluationResult, Refit
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment

_COLUMNS = ["peel", "status", "quantity", "year", "estimate", "full"]


def jobs(stock: Stock, count: int, held: Mapping[str, float] | None = None) -> list[Job]:
    """Peels 1 to `count`. `held` values come from later data, so their peels predict nothing."""
    dynamic_model(stock)
    most = peels.most_peels(stock)
    if not 1 <= count <= most:
        raise InputError(f"{stock.source}: peels: these data allow 1 to {most}, not {count}")
    predict = None if held else hindcast.Hindcast(portable(stock))
    stock = peels.with_fixed(stock, held) if held else stock
    return [
        Job(phrase("Peel {number}", number=p), peels.peel(stock, p), extract=predict)
        for p in range(1, count + 1)
    ]


def started(peeled: Sequence[Job], base: Assessment) -> list[Job]:
    """The peels, each with the full fit as the start of its search."""
    start = dynamic_model(base.stock).start_from(replace(base, stock=portable(base.stock)))
    return [replace(job, start=start) for job in peeled]


def summarise(
    base: Assessment, refits: Sequence[Refit], held: Mapping[str, float] | None = None
) -> EvaluationResult:
    """`refits` are the peels, in order."""
    full = Refit.of(phrase("All data"), base)
    numbered = list(enumerate(refits, start=1))
    errors = _errors(base, refits, peels.last_catch_year(base.stock))
    predictions = result.stacked(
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
        "hindcast": hindcast.hindcast_summary(predictions, counted, base.stock.fits_mean_weight),
        "held": dict(held or {}),
        "peels": len(refits),
        "peels_used": [p for p, refit in numbered if refit.status == CONVERGED],
        "stock_key": stock_key(base.stock),
    }
    tables = {
        "retro": errors,
        "retro_timeseries": result.all_series([full, *refits], "fit"),
        "hindcast": predictions,
    }
    uncounted = phrase("shown, but left out of Mohn's rho, MSE and MASE")
    warnings = list(result.refit_warnings(refits, uncounted))
    for name, why in ((r.label, r.extract_error) for r in refits if r.extract_error):
        warnings.append(warning("no_hindcast", "{name} has no hindcast: {why}", name=name, why=why))
    words = {key: in_words(meant_by(key, base.stock.config.reference_points.kobe)) for key in rho}
    notes = [
        *_held(held or {}),
        *_after_the_catch(rho, latest, words),
        *peels.lags(base.stock),
        *(led_by(r.label, said) for r in refits if r.fit for said in r.fit.stock.notes),
        *_undefined(errors, words),
    ]
    return result.against_base("retro", summary, tables, [full, *refits], warnings, notes)


def _errors(base: Assessment, refits: Sequence[Refit], end: int) -> pd.DataFrame:
    """Each peel against the full fit, in the peel's own counterpart of the year `end`."""
    series = {quantity: result.estimates(base, quantity).loc[:end] for quantity in WITH_RATIOS}
    rows = []
    for peel, refit in enumerate(refits, start=1):
        for quantity, full in series.items():
            if refit.fit and not full.empty:
                year = int(full.index.max()) - peel
                estimate = refit.fit.series(quantity)["estimate"].get(year, np.nan)
                rows.append((peel, refit.status, quantity, year, estimate, full.get(year, np.nan)))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    # F / Fmsy is infinite where Fmsy is zero, which is no estimate to compare.
    finite = table[["estimate", "full"]].astype(float).replace(np.inf, np.nan)
    return table.assign(relative_error=result.relative_error(*finite.to_numpy().T))


def _mohn_rho(errors: pd.DataFrame) -> dict[str, float]:
    counted = errors[errors["status"] == CONVERGED]
    error = counted["relative_error"].to_numpy(dtype=float)
    return {name: result.mean_of_known(error[counted["quantity"] == name]) for name in WITH_RATIOS}


def _held(held: Mapping[str, float]) -> Iterator[Message]:
    if values := [phrase("{name} = {x:.5g}", name=in_words(key), x=x) for key, x in held.items()]:
        yield note(
            "held",
            "Held in every peel at the estimate from all data: {values:semicolons}. The peels so "
            "know something of later years: Mohn's rho leaves out the revision of what is held, "
            "and there is no hindcast.",
            values=values,
        )


def _after_the_catch(
    rho: Mapping[str, float], latest: Mapping[str, float], words: Mapping[str, Message]
) -> Iterator[Message]:
    other = [key for key in rho if abs(latest[key] - rho[key]) > 0]
    if values := [phrase("{rho:.3f} for {name}", rho=latest[k], name=words[k]) for k in other]:
        yield note(
            "later_rho",
            "Mohn's rho is for the last year with a catch. For the last year of all, which has "
            "indices only, it is {values}.",
            values=values,
        )


def _undefined(errors: pd.DataFrame, words: Mapping[str, Message]) -> Iterator[Message]:
    for row in errors[errors["relative_error"].isna()].itertuples():
        yield note(
            "undefined_rho",
            "Peel {peel} is left out of Mohn's rho for {quantity}, which is zero or not estimated "
            "in {year}.",
            peel=row.peel,
            quantity=words[row.quantity],
            year=row.year,
        )
