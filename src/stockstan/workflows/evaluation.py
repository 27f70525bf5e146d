"""Run the evaluations that refit a model, and write them into a results folder."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from stockstan.advice.simulations import dynamic_model
from stockstan.errors import InputError, StockstanError
from stockstan.evaluation import compare, plan
from stockstan.evaluation.execution.executor import Executor, Outcome, workers_for
from stockstan.evaluation.execution.interface import Failure
from stockstan.evaluation.execution.keys import stock_key
from stockstan.evaluation.loo import loo_summary, pareto_limit, pointwise_loo
from stockstan.evaluation.plan import Plan, Source, Wanted
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.inputs.write import write_csv
from stockstan.language import Language, in_language
from stockstan.models.assessment import Assessment
from stockstan.report.evaluation import write_evaluation_page
from stockstan.storage import Folder, write_json
from stockstan.storage.checksums import edited
from stockstan.workflows.additions import language_for
from stockstan.workflows.evaluation_files import DAMAGE, content, read_summary
from stockstan.workflows.saving import refuse_folder_of_a_fit, save

KEPT_FITS = "fits"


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
        home = self.folder.path if self.folder else Path(stack.enter_context(TemporaryDirectory()))
        with closing(workers_for(self.scheduler, self.cores)) as workers:
            self.say(f"Fitting on {workers.describe()}")
            plan.run(plans, Executor(workers, home / KEPT_FITS, self._announce))

    def _announce(self, outcome: Outcome, done: int, total: int) -> None:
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
        save_with_fit([evaluation], base, session.folder, session.language)
    return evaluation


def compare_models(sources: Sequence[Source], peels: int, session: Session) -> EvaluationResult:
    if len(sources) < 2:
        raise InputError("compare: give at least two configs or results folders")
    saved = [_saved_retro(source, peels) for source in sources]
    plans = []
    for source, retro in zip(sources, saved, strict=True):
        dynamic_model(source.stock)
        plans.append(Plan(source, Wanted(peels=None if retro or not peels else peels)))
    refuse_folder_of_a_fit(session.folder)
    with ExitStack() as stack:
        session.run(plans, stack)
        candidates = [_candidate(*pair) for pair in zip(plans, saved, strict=True)]
    if not any(candidate.refit.fit for candidate in candidates):
        raise StockstanError(f"No model could be fitted. {candidates[0].refit.messages[0]}")
    evaluation = compare.result(candidates)
    fits = evaluation.assessments
    warnings = [said for s in sources if s.name in fits for said in s.warnings(fits[s.name])]
    warnings += evaluation.warnings
    notes = [*(said for source in sources for said in source.notes()), *evaluation.notes]
    evaluation = replace(evaluation, warnings=warnings, notes=notes)
    save_alone(evaluation, session.folder, language_for(session.language, *fits.values()))
    return evaluation


def save_with_fit(
    evaluations: Sequence[EvaluationResult],
    base: Assessment,
    folder: Folder,
    language: Language | None,
) -> None:
    drawn = [replace(evaluation, assessments={"base": base}) for evaluation in evaluations]
    save(base, folder, {one.kind: partial(_write, one) for one in drawn}, language)


def save_alone(evaluation: EvaluationResult, folder: Folder | None, language: Language) -> None:
    if folder:
        with folder.writing(evaluation.kind) as staging, in_language(language):
            _write(evaluation, staging)


def _write(evaluation: EvaluationResult, folder: Path) -> None:
    write_json(content(evaluation), folder / f"{evaluation.kind}.json")
    for name, table in evaluation.tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_evaluation_page(evaluation, folder)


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
    light = replace(Refit.of(name, base), fit=replace(base, draws=None))
    return compare.Candidate(light, retro, loo.get("elpd", np.nan), int(loo.get("unreliable", 0)))
