"""Many stocks in one run: a results folder each, and an overview."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan import storage
from stockstan.advice.status import as_shown
from stockstan.core.formats import without_folders
from stockstan.core.language import Language, marked
from stockstan.core.messages import Message, led_by, note, warning
from stockstan.errors import InputError
from stockstan.evaluation.executor import FAILED
from stockstan.evaluation.jobs import Failure
from stockstan.evaluation.plan import Plan, Source, Wanted
from stockstan.evaluation.result import EvaluationResult, Refit, last_estimate
from stockstan.models.assessment import Assessment
from stockstan.report.page import REPORT, language_of
from stockstan.storage.owners import own_folder, owner_keys
from stockstan.storage.saved import holds
from stockstan.workflows import saving
from stockstan.workflows.evaluation import Given, Session, names_of, open_source, owners_of

_LATEST = ("biomass", "b_ratio", "f_ratio")
_COLUMNS = ["name", "stock", "model", "status", "last_year", "unit", *_LATEST]
_COLUMNS += ["rho_biomass", "mse", "mase", "message", "verdict", "method"]


@dataclass
class _Entry:
    """What the overview says of one stock."""

    row: dict[str, Any]
    fits: list[Mapping[str, Any]] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    owners: list[str] = field(default_factory=list)

    def fail(self, error: Exception, session: Session) -> None:
        failure, name = Failure.of(error), self.row["name"]
        self.row |= {"message": str(failure.message), "bad_input": failure.bad_input}
        self.fits.append(Refit.of(name, failure).record())
        template = marked("{name} is fitted, but not fully evaluated: {cause}")
        if self.row["status"] == FAILED:
            template = marked("{name} failed: {cause}")
        said = warning("failed_stock", template, name=name, cause=failure.message)
        self.warnings.append(said)
        session.say(str(said))


def run_batch(
    givens: Sequence[Given], overrides: Mapping[str, Any], wanted: Wanted, session: Session
) -> EvaluationResult:
    """Whatever goes wrong with one stock is reported, and the others go on."""
    assert session.folder is not None
    if not givens:
        raise InputError("batch: give at least one config")
    saving.refuse_folder_of_a_fit(session.folder)
    entries, planned, names = [], [], names_of(givens)
    for given, name in zip(givens, list(names), strict=True):
        # `studies` is the released name, in batch.json, of a stock's evaluations.
        entry = _Entry({"name": name, "status": FAILED, "bad_input": False, "studies": []})
        entries.append(entry)
        try:
            source = open_source(given, name, overrides)
            if owners := owners_of([given], [source.stock]):
                taken = {other.casefold() for other in names if other != name}
                path = own_folder(session.folder.path, name, owners, taken)
                entry.row["name"], entry.owners = path.name, owner_keys(owners, path)
                names.append(path.name)
            planned.append((_plan(replace(source, name=entry.row["name"]), wanted, entry), entry))
        except Exception as error:
            entry.fail(error, session)
    with ExitStack() as stack:
        session.run([plan for plan, _ in planned], stack)
        with session.folder.writing("batch"):
            pass  # removes the old overview, which is false as soon as one stock is replaced
        for plan, entry in planned:
            try:
                _save(plan, session.folder.subfolder(plan.source.name), entry, session)
            except Exception as error:
                entry.fail(error, session)
            except KeyboardInterrupt:
                done = ", ".join(one.row["name"] for one in entries if "last_year" in one.row)
                session.say(f"Replaced so far: {done or 'none'}. The old overview is removed.")
                raise
    evaluation = _overview(entries)
    languages = {plan.source.stock.config.language for plan, _ in planned}
    agreed = languages.pop() if len(languages) == 1 else "en"
    saving.save_alone(evaluation, session.folder, session.language or agreed)
    return evaluation


def _plan(source: Source, wanted: Wanted, entry: _Entry) -> Plan:
    config = source.stock.config
    entry.notes += source.notes()
    entry.row |= {"stock": config.name, "model": config.model, "unit": config.units.catch}
    if wanted != Wanted() and not config.spec.dynamic:
        template = marked("{name} is only fitted: {model} has no refits.")
        entry.notes.append(note("no_refits", template, name=source.name, model=config.model))
        return Plan(source, Wanted())
    return Plan(source, wanted)


def _save(plan: Plan, path: Path, entry: _Entry, session: Session) -> None:
    name, base = plan.source.name, plan.base()
    session.say(f"Writing {path}")
    with storage.claim(path) as folder:
        folder.owners = entry.owners
        evaluations: list[EvaluationResult] = []
        try:
            for evaluation in plan.evaluations(base):
                evaluations.append(evaluation)
        finally:  # an evaluation that fails must not cost the fit, or the evaluations before it
            _write(evaluations, base, folder, session.language)
            _describe(as_shown(base), entry)
            entry.warnings += plan.source.warnings(base)
            for evaluation in evaluations:
                _describe_evaluation(evaluation, name, entry)
    template = marked("A file that was edited or not ours is moved to {path}")
    entry.notes += [note("kept_file", template, path=without_folders(str(x))) for x in folder.kept]


def _write(
    evaluations: Sequence[EvaluationResult],
    base: Assessment,
    folder: storage.Folder,
    language: Language | None,
) -> None:
    is_there = folder.has("fit") and folder.has("report") and holds(folder.path, base)
    if evaluations or not is_there:
        saving.save_with_fit(evaluations, base, folder, language)
    elif saving.language_for(language, base, folder=folder.path) != language_of(
        folder.path / REPORT
    ):
        saving.redraw(base, folder, language)


def _describe_evaluation(evaluation: EvaluationResult, name: str, entry: _Entry) -> None:
    entry.row["studies"].append(evaluation.kind)
    entry.fits += evaluation.refits_under(name)
    entry.warnings += [led_by(name, said) for said in evaluation.warnings]
    if evaluation.kind == "retro":
        entry.row["rho_biomass"] = evaluation.summary["mohn_rho"]["biomass"]
        entry.row |= {key: evaluation.summary["hindcast"][key] for key in ("mse", "mase")}


def _describe(base: Assessment, entry: _Entry) -> None:
    fitted = Refit.of(entry.row["name"], base)
    entry.row |= {"status": fitted.status, "last_year": last_estimate(base, "biomass")[0]}
    entry.row |= {quantity: last_estimate(base, quantity)[1] for quantity in _LATEST}
    entry.row["warnings"] = list(map(str, base.warnings))
    entry.row |= {"verdict": fitted.verdict, "method": base.method}
    entry.fits.append(fitted.record())
    if not base.converged or fitted.verdict == "red":
        template = marked("{name} did not converge; do not use its estimates.")
        if base.converged:
            template = marked("{name} has a red verdict; do not use its estimates.")
        entry.warnings.append(warning("red_fit", template, name=fitted.name))


def _overview(entries: Sequence[_Entry]) -> EvaluationResult:
    rows = [entry.row for entry in entries]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"last_year": "Int64"})
    table.insert(4, "warnings", [len(row.get("warnings", ())) for row in rows])
    return EvaluationResult(
        "batch",
        {"stocks": rows},
        {"batch": table},
        [fit for entry in entries for fit in entry.fits],
        [said for entry in entries for said in entry.warnings],
        [said for entry in entries for said in entry.notes],
    )
