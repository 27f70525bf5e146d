"""One fit to run, and what to keep of it."""

from dataclasses import dataclass, replace
from typing import Protocol

import pandas as pd
from threadpoolctl import threadpool_limits

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.interface import Run
from stockstan.errors import StockstanError
from stockstan.evaluation.execution.interface import Failure
from stockstan.evaluation.execution.keys import code_key, digest, stock_key
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, cause_of
from stockstan.models.assessment import Assessment

EXTRACT = "extract"  # the table that an extract adds to a refit
VERDICT = "verdict"  # the diagnostic that holds it, as it cannot be found without the draws


class Extract(Protocol):
    """A table worked out from a refit's draws, on the worker that has them."""

    @property
    def key(self) -> str:
        """Differs whenever the table would."""

    def __call__(self, fit: Assessment) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Job:
    """Only a `whole` fit keeps its draws: those of a batch's refits would fill a disk."""

    name: str | Message  # a user's, or ours
    stock: Stock
    whole: bool = False
    extract: Extract | None = None

    @property
    def key(self) -> str:
        extract = self.extract.key if self.extract else ""
        notes = map(str, (*self.stock.notes, *self.stock.warnings))  # a fit repeats them
        return digest(code_key(), stock_key(self.stock), str(self.whole), extract, *notes)


def portable(stock: Stock) -> Stock:
    """Without its folder: a Windows path cannot even be unpickled on a Linux worker."""
    return replace(stock, folder=None)


def run_job(job: Job, cores: int) -> Assessment | Failure:
    """What a worker does."""
    try:
        models.model_for(job.stock)  # loads SciPy's BLAS, which can only then be limited
        with threadpool_limits(1):
            return _reduced(models.fit(job.stock, Run(cores=cores)), job)
    except Exception as error:
        return Failure.of(error)


def _reduced(fit: Assessment, job: Job) -> Assessment:
    if job.whole:
        return fit
    diagnostics = {**fit.diagnostics, VERDICT: judge(fit).colour}
    slim = replace(fit, draws=None, tables={}, diagnostics=diagnostics)
    if job.extract is None:
        return slim
    try:
        return replace(slim, tables={EXTRACT: job.extract(fit)})
    except StockstanError as error:  # the fit itself is still of use
        return replace(slim, diagnostics={**diagnostics, EXTRACT: cause_of(error).encoded()})
