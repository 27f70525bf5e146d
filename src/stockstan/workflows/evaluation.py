"""Open the stocks of an evaluation or a comparison, run its fits, and save its result."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.simulations import dynamic_model
from stockstan.advice.status import as_shown
from stockstan.core.language import Language
from stockstan.errors import InputError, StockstanError
from stockstan.evaluation import compare, plan
from stockstan.evaluation.executor import Executor, Outcome, workers_for
from stockstan.evaluation.findings import loo_summary, pareto_limit, pointwise_loo
from stockstan.evaluation.jobs import Failure, stock_key
from stockstan.evaluation.plan import Plan, Source, Wanted
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.inputs.load import read_stock
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.storage import Folder, load_assessment
from stockstan.storage.folder import edited
from stockstan.workflows import saving
from stockstan.workflows.files import DAMAGE, advised_settings, read_summary

FINISHED = "tables: a finished fit keeps its own data. To use other data, give its config."

# What a batch's own folder holds beside the folders of its stocks.
_RESERVED = ("fits", "figures", "kept", "inputs", "report.html", "batch.json", "batch.csv")


@dataclass(frozen=True)
class Session:
    """Where a command's fits run and its results go. Without a folder nothing is left behind."""

    folder: Folder | None = None
    cores: int | None = None
    scheduler: str | None = None
    say: Callable[[str], object] = lambda message: None
    language: Language | None = None  # of the pages, if not the config's

    def run(self, plans: Sequence[Plan], stack: ExitStack) -> None:
        """The plans' fits can be loaded until `stack` closes."""
        with self.executor(stack) as executor:
            plan.run(plans, executor)

    @contextmanager
    def executor(self, stack: ExitStack) -> Iterator[Executor]:
        home = self.folder.path if self.folder else Path(stack.enter_context(TemporaryDirectory()))
        with closing(workers_for(self.scheduler, self.cores)) as workers:
            self.say(f"Fitting on {workers.describe()}")
            yield Executor(workers, home / saving.KEPT_FITS, self._announce)

    def _announce(self, outcome: Outcome, done: int, total: int) -> None:
        if self.folder:
            self.folder.fits_in_use.add(outcome.folder.name)
        detail = f" ({outcome.failure.message})" if outcome.failure else ""
        detail += ", kept from an earlier run" if outcome.reused else ""
        self.say(f"[{done}/{total}] {outcome.job.name}: {outcome.status}{detail}")


def evaluate(source: Source, wanted: Wanted, session: Session) -> EvaluationResult:
    """The one evaluation that is wanted of one stock."""
    planned = Plan(source, wanted)
    with ExitStack() as stack:
        session.run([planned], stack)
        base = planned.base()
        (evaluation,) = planned.evaluations(base)
    if session.folder:
        saving.save_with_fit([evaluation], base, session.folder, session.language)
    return evaluation


def compare_models(sources: Sequence[Source], peels: int, session: Session) -> EvaluationResult:
    if len(sources) < 2:
        raise InputError("compare: give at least two configs or results folders")
    saved = [_saved_retro(source, peels) for source in sources]
    plans = []
    for source, retro in zip(sources, saved, strict=True):
        dynamic_model(source.stock)
        plans.append(Plan(source, Wanted(peels=None if retro or not peels else peels)))
    saving.refuse_folder_of_a_fit(session.folder)
    with ExitStack() as stack:
        session.run(plans, stack)
        candidates = [_candidate(*pair) for pair in zip(plans, saved, strict=True)]
    if not any(candidate.refit.fit for candidate in candidates):
        raise StockstanError(f"No model could be fitted. {candidates[0].refit.messages[0]}")
    evaluation = compare.summarise(candidates)
    fits = evaluation.assessments
    warnings = [said for s in sources if s.name in fits for said in s.warnings(fits[s.name])]
    warnings += evaluation.warnings
    notes = [*(said for source in sources for said in source.notes()), *evaluation.notes]
    evaluation = replace(evaluation, warnings=warnings, notes=notes)
    language = saving.language_for(session.language, *fits.values())
    saving.save_alone(evaluation, session.folder, language)
    return evaluation


@dataclass(frozen=True)
class _WithTables:
    """A config, and DataFrames in place of its files."""

    config: Path | Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]


Given = str | PathLike[str] | Mapping[str, Any] | Assessment | _WithTables


def with_tables(given: Given, tables: Mapping[str, pd.DataFrame] | None) -> Given:
    if not tables:
        return given
    if isinstance(given, Mapping):
        return _WithTables(given, tables)
    if not isinstance(given, str | PathLike) or Path(given).expanduser().is_dir():
        raise InputError(FINISHED)
    return _WithTables(Path(given).expanduser(), tables)


def open_source(given: Given, name: str, overrides: Mapping[str, Any]) -> Source:
    """The overrides apply to a config; a finished fit keeps its own settings."""
    source = partial(Source, name, method=overrides.get("sampler.method"))
    if isinstance(given, Assessment):
        return source(given.stock, given, ignored=tuple(overrides))
    if isinstance(given, _WithTables):
        return source(read_stock(given.config, tables=given.tables, overrides=overrides))
    config = given if isinstance(given, Mapping) else Path(given).expanduser()
    if isinstance(config, Path) and config.is_dir():
        fit = load_assessment(config)
        rule = advised_settings(fit, config)
        return source(fit.stock, replace(fit, draws=None), config, tuple(overrides), rule=rule)
    return source(read_stock(config, overrides=overrides))


def open_sources(
    givens: Sequence[Given], names: Sequence[str], overrides: Mapping[str, Any]
) -> list[Source]:
    opened = [open_source(*pair, overrides) for pair in zip(givens, names, strict=True)]
    if overrides and opened and all(source.fit for source in opened):
        raise InputError(
            f"{', '.join(overrides)}: a finished fit keeps its own settings, also for its refits. "
            "To change them, give its config."
        )
    return opened


def owners_of(givens: Sequence[Given], stocks: Sequence[Stock]) -> dict[Path, str]:
    """Those that come from a file or folder, with their stocks' names."""
    configs = [given.config if isinstance(given, _WithTables) else given for given in givens]
    pairs = zip(configs, stocks, strict=True)
    return {Path(path): own.config.name for path, own in pairs if isinstance(path, str | PathLike)}


def names_of(givens: Sequence[Given]) -> list[str]:
    """Distinct names that can name folders: they come from file names, never from free text."""
    configs = [given.config if isinstance(given, _WithTables) else given for given in givens]
    paths = [
        None if isinstance(given, Assessment | Mapping) else Path(given).expanduser().resolve()
        for given in configs
    ]
    stems = [_stem(path) if path else f"fit_{n}" for n, path in enumerate(paths, start=1)]
    repeats = Counter(stem.casefold() for stem in stems)  # Windows and macOS ignore case
    taken, names = set(_RESERVED), []
    for path, stem in zip(paths, stems, strict=True):
        if path and repeats[stem.casefold()] > 1:
            stem = f"{path.parent.name}_{stem}".lstrip(". ")
        options = (stem if n == 1 else f"{stem}_{n}" for n in count(1))
        names.append(next(name for name in options if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def _saved_retro(source: Source, peels: int) -> EvaluationResult | None:
    """The retrospective beside a saved fit, if it is of that fit, as long, and held nothing."""
    if source.folder and not edited(source.folder, ["retro.json"]):
        with suppress(*DAMAGE):
            retro = read_summary("retro", source.folder, source.stock)
            found = [retro.summary[key] for key in ("stock_key", "peels", "held")]
            return retro if found == [stock_key(source.stock), peels, {}] else None
    return None


def _candidate(planned: Plan, retro: EvaluationResult | None) -> compare.Candidate:
    name = planned.source.name
    try:
        base = planned.base()
    except StockstanError as error:
        return compare.Candidate(Refit.of(name, Failure.of(error)))
    retro = next(planned.evaluations(base), retro)
    points = pointwise_loo(base)
    loo = {} if points is None else loo_summary(points, pareto_limit(base))
    light = replace(Refit.of(name, base), fit=replace(as_shown(base), draws=None))
    return compare.Candidate(light, retro, loo.get("elpd", np.nan), int(loo.get("unreliable", 0)))


def _stem(path: Path) -> str:
    return (path.name if path.is_dir() else path.stem).strip(". ") or "fit"
