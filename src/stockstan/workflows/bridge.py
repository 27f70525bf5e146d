"""Fit the steps from last year's assessment to this year's, and save the bridge."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

from stockstan import __version__, models
from stockstan.advice.simulations import dynamic_model
from stockstan.core.messages import Message, note
from stockstan.evaluation import bridge
from stockstan.evaluation.bridge import NEW, OLD, Step
from stockstan.evaluation.executor import Outcome
from stockstan.evaluation.jobs import Job, reduced
from stockstan.evaluation.overrides import Abc
from stockstan.evaluation.plan import Source
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.inputs.load import with_overrides
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.storage import load_assessment
from stockstan.storage.files import read_json
from stockstan.workflows import saving
from stockstan.workflows.evaluation import Session


def run_bridge(old: Source, new: Source, session: Session) -> EvaluationResult:
    """A step that changes only the advice is projected from the fit of `old` or `new`."""
    sources = {OLD: old, NEW: new}
    stocks = [_advised(source) for source in sources.values()]
    said = bridge.check_pair(*stocks)
    steps, about_steps = bridge.steps(*stocks)
    saving.refuse_folder_of_a_fit(session.folder)
    jobs = [Job(end, own.stock, whole=True) for end, own in sources.items() if own.fit is None]
    jobs += [_job(step) for step in steps if step.fit_of is None]
    with ExitStack() as stack:
        with session.executor(stack) as executor:
            done = {outcome.job.name: outcome for outcome in executor.run(jobs)}
        ends = {end: _fit(source, done.get(end)) for end, source in sources.items()}
        refits = [
            _projected(step, ends[step.fit_of]) if step.fit_of else _refit(done[step.label])
            for step in steps
        ]
    for end, source in sources.items():
        said += [*source.warnings(ends[end]), *source.notes(), *_other_release(end, source)]
    evaluation = bridge.summarise(steps, refits, [*said, *about_steps])
    language = saving.language_for(session.language, ends[NEW], ends[OLD])
    saving.save_alone(evaluation, session.folder, language)
    return evaluation


def _advised(source: Source) -> Stock:
    """The checked stock, with the settings of the advice that its folder has."""
    dynamic_model(source.stock)
    if source.fit is None:
        models.check(source.stock)
    return with_overrides(source.stock, source.rule) if source.rule else source.stock


def _other_release(end: Message, source: Source) -> Iterator[Message]:
    saved = read_json(source.folder / "summary.json") if source.folder else {}
    if (release := saved.get("versions", {}).get("stockstan", __version__)) != __version__:
        yield note(
            "other_release",
            "The {end} assessment was fitted by release {release}, so the step beside it also "
            "holds any change in stockstan itself. To leave that out, give its "
            "`inputs/config.yaml`.",
            end=end,
            release=release,
        )


def _job(step: Step) -> Job:
    return Job(step.label, step.stock, extract=Abc({}))


def _fit(source: Source, outcome: Outcome | None) -> Assessment:
    if source.folder:
        return load_assessment(source.folder)
    fit = outcome.load() if outcome else source.fit
    assert fit is not None
    return fit


def _projected(step: Step, fit: Assessment) -> Refit:
    return Refit.of(step.label, reduced(replace(fit, stock=step.stock), _job(step)))


def _refit(outcome: Outcome) -> Refit:
    return Refit.of(outcome.job.name, outcome.failure or outcome.load())
