"""A fit as a job: its key, what a worker does with it, and how it may fail."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
from threadpoolctl import threadpool_limits

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.core.formats import without_folders_in
from stockstan.core.messages import Message, cause_of, phrase, verbatim
from stockstan.engines.problem import Run, prefers_cmdstan
from stockstan.engines.programs import stan_folder
from stockstan.errors import InputError, StockstanError
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.interface import Estimate
from stockstan.storage.saved import PACKAGES

Task = Callable[[int], Any]  # called with the number of cores it may use

KEY_LENGTH = 24
_PACKAGE = Path(__file__).parents[1]
_PRESENTATION = ("cli", "report")

EXTRACT = "extract"  # the table that an extract adds to a refit
VERDICT = "verdict"  # the diagnostic that holds it, as it cannot be found without the draws


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result. It is plain data, so it can come from any machine."""

    message: Message
    bad_input: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, StockstanError):
            cause, public = cause_of(error), without_folders_in(str(error))
            said = cause if str(cause) == public else verbatim(public)
            return cls(said, isinstance(error, InputError))
        return cls(verbatim(without_folders_in(f"{type(error).__name__}: {error}")))

    def error(self) -> StockstanError:
        return InputError(self.message) if self.bad_input else StockstanError(self.message)


DIED = Failure(
    phrase("its process died; the usual cause is too little memory, so run fewer fits at once")
)


class Workers(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's position with its result or a Failure, in the order they finish."""

    def describe(self) -> str: ...

    def close(self) -> None:
        """Stop whatever still runs."""


def digest(*parts: str) -> str:
    """Short enough for a folder name within Windows' limit on paths."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:KEY_LENGTH]


def stock_key(stock: Stock) -> str:
    """The data and every setting of a fit, seed included; not its title, language or paths."""
    config = stock.config.model_dump_json(exclude={"name", "language", "data", "sensitivity"})
    tables = [key + stock.tables[key].to_csv(lineterminator="\n") for key in sorted(stock.tables)]
    return digest(config, *tables)


@cache
def code_key() -> str:
    """This version's source, since two installs from git can differ under one version number."""
    presentation = {path for name in _PRESENTATION for path in (_PACKAGE / name).rglob("*.py")}
    files = [*set(_PACKAGE.rglob("*.py")) - presentation, *stan_folder().rglob("*.stan")]
    return digest(*sorted(path.read_text(encoding="utf-8") for path in files))


class Extract(Protocol):
    """A table worked out from a refit's draws, on the worker that has them."""

    @property
    def key(self) -> str:
        """Differs whenever the table would."""

    def __call__(self, fit: Assessment) -> pd.DataFrame: ...


class Fitter(Protocol):
    """Fits a stock in a way that no config can ask for."""

    @property
    def key(self) -> str:
        """Differs whenever the fit would."""

    def __call__(self, stock: Stock) -> Assessment: ...


@dataclass(frozen=True)
class Job:
    """Only a `whole` fit keeps its draws: those of a batch's refits would fill a disk."""

    name: str | Message  # a user's, or ours
    stock: Stock
    whole: bool = False
    extract: Extract | None = None
    fitter: Fitter | None = None
    start: Estimate | None = None  # of the search

    @property
    def key(self) -> str:
        extras = [own.key if own else "" for own in (self.extract, self.fitter)]
        extras.append(stock_key(self.start.stock) if self.start else "")
        notes = map(str, (*self.stock.notes, *self.stock.warnings))  # a fit repeats them
        made_by = (code_key(), _libraries(), _cmdstan(self))
        return digest(*made_by, stock_key(self.stock), str(self.whole), *extras, *notes)


@cache
def _libraries() -> str:
    return " ".join(map(metadata.version, PACKAGES))


def _cmdstan(job: Job) -> str:
    """Its version, if this computer would give it the job."""
    config = job.stock.config
    if "sampler.engine" not in config.spec.reads or config.sampler.method == "ml":
        return ""
    from stockstan.engines.installation import CmdStanUnusable, find_cmdstan  # slow to import

    with suppress(CmdStanUnusable):
        if prefers_cmdstan(config.sampler, Run(refit=not job.whole)) and (found := find_cmdstan()):
            return found.number
    return ""


def by_likelihood(stock: Stock) -> bool:
    """Whether its fit is a search, which usually takes under a second."""
    return stock.config.spec.state_space and stock.config.sampler.method == "ml"


def portable(stock: Stock) -> Stock:
    """Without its folder: a Windows path cannot even be unpickled on a Linux worker."""
    return replace(stock, folder=None)


def run_job(job: Job, cores: int) -> Assessment | Failure:
    """What a worker does."""
    try:
        models.model_for(job.stock)  # loads SciPy's BLAS, which can only then be limited
        with threadpool_limits(1):
            return reduced(_fitted(job, Run(cores=cores, refit=not job.whole)), job)
    except Exception as error:
        return Failure.of(error)


def _fitted(job: Job, run: Run) -> Assessment:
    if job.start:
        return models.summarise(models.estimate(job.stock, run, job.start))
    return job.fitter(job.stock) if job.fitter else models.fit(job.stock, run)


def reduced(fit: Assessment, job: Job) -> Assessment:
    """What is kept of a job's fit."""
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
