"""A closed-loop evaluation, from its truths and procedures to its folder."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rich import progress
from rich.console import Console

from stockstan.advice.pool import shares_of
from stockstan.engines.sampling import is_watched
from stockstan.errors import InputError
from stockstan.evaluation import plan as fits
from stockstan.evaluation.closed_loop.plan import Plan
from stockstan.evaluation.closed_loop.result import summarise
from stockstan.evaluation.closed_loop.running import Listener, Replicates
from stockstan.evaluation.closed_loop.truth import Truths
from stockstan.evaluation.jobs import portable
from stockstan.evaluation.overrides import needs_no_fit
from stockstan.evaluation.plan import Source
from stockstan.evaluation.result import EvaluationResult
from stockstan.inputs import limits
from stockstan.inputs.config.draft import Draft
from stockstan.inputs.config.mse_keys import Mse
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import decode, read_bytes
from stockstan.models.assessment import Assessment
from stockstan.workflows import evaluation, saving
from stockstan.workflows.advice import with_settings
from stockstan.workflows.evaluation import Given, Session

_LINES = 10  # of progress, where no bar would be seen


@dataclass(frozen=True)
class ClosedLoop:
    """All that a command asked for, opened and checked."""

    sources: Sequence[Source]
    plan: Plan
    weights: Sequence[float] | None
    overrides: Mapping[str, Any]  # for the truths that are finished fits


def open_closed_loop(
    givens: Sequence[Given],
    overrides: Mapping[str, Any],
    weights: Sequence[float] | None = None,
    procedures: Path | None = None,
) -> ClosedLoop:
    """`mse` comes from the file of `procedures`, or else from the first truth's config."""
    if not givens:
        raise InputError("mse: give a config or a fit as the truth")
    shares_of(weights, len(givens))
    own = {key: x for key, x in overrides.items() if f"{key}.".startswith("mse.")}
    others = {key: x for key, x in overrides.items() if key not in own}
    names = evaluation.names_of(givens)
    sources = [evaluation.open_source(*pair, others) for pair in zip(givens, names, strict=True)]
    late = {key: x for key, x in others.items() if key != "sampler.engine"}  # that is for refits
    if not all(source.fit for source in sources):  # then those that change a fit are for the others
        late = {key: x for key, x in late.items() if needs_no_fit(key)}
    stocks = [_bare(_advised(s, s.fit, late).stock if s.fit else s.stock) for s in sources]
    plan = Plan(stocks, *_settings(sources[0].stock, procedures, own), others)
    for source in sources:
        ignored = tuple(key for key in source.ignored if key not in late)
        plan.messages += replace(source, ignored=ignored).notes()
    return ClosedLoop([replace(s, stock=_bare(s.stock)) for s in sources], plan, weights, late)


def run_closed_loop(asked: ClosedLoop, session: Session, bar: bool = True) -> EvaluationResult:
    saving.refuse_folder_of_a_fit(session.folder)
    plan, folder = asked.plan, session.folder
    with ExitStack() as stack:
        home = folder.path if folder else Path(stack.enter_context(TemporaryDirectory()))
        home /= saving.KEPT_FITS
        bases = [fits.Plan(source, fits.Wanted()) for source in asked.sources]
        if not all(source.fit for source in asked.sources):
            session.run(bases, stack)
        workers = evaluation.workers_for(session.scheduler, session.cores)
        stack.enter_context(closing(workers))
        refits = sum(plan.assessments(one) for one in plan.procedures if one.refits)
        count = plan.settings.replicates
        session.say(f"{count:,} replicates with {refits:,} refits, on {workers.describe()}")
        fitted = {b.source.name: _advised(b.source, b.base(), asked.overrides) for b in bases}
        sent = {
            name: replace(fit, stock=portable(_bare(fit.stock))) for name, fit in fitted.items()
        }
        truths = Truths(sent, asked.weights, plan.settings)
        replicates = Replicates(plan, truths, home)
        if folder:
            folder.fits_in_use.add(replicates.folder.name)
        if kept := count - len(missing := replicates.missing()):
            session.say(f"{kept:,} replicates are kept from an earlier run")
        with _progress(session, kept, count, bar and is_watched()) as listener:
            replicates.run(missing, workers, listener)
        result = summarise(plan, truths, list(replicates.outcomes()))
    saving.save_alone(result, folder, saving.language_for(session.language, *fitted.values()))
    return result


def _advised(source: Source, fit: Assessment, overrides: Mapping[str, Any]) -> Assessment:
    """A finished fit takes the rule of its saved advice, and what needs no new fit."""
    changes = {**source.rule, **overrides} if source.fit else {}
    return with_settings(fit, changes) if changes else fit


def _bare(stock: Stock) -> Stock:
    """Without `mse`, so that a change there does not make the truth another fit."""
    return replace(stock, config=stock.config.model_copy(update={"mse": Mse()}))


def _settings(lead: Stock, path: Path | None, overrides: Mapping[str, Any]) -> tuple[Mse, Path]:
    """With the folder that its paths start from."""
    draft, folder = Draft.from_config(lead.config, lead.source), lead.folder or Path.cwd()
    if path is not None:
        text = decode(read_bytes(path.expanduser(), limits.CONFIG_BYTES), path.name, None, [])
        draft, folder = Draft.from_text(text, path.name), path.expanduser().absolute().parent
        if "mse" not in draft.values:
            raise InputError(f"{path.name}: it has no `mse` section, which lists the procedures.")
    section = {"model": lead.config.model, "mse": draft.values.get("mse")}
    return replace(draft, values=section).override(overrides).validate().mse, folder


@contextmanager
def _progress(session: Session, kept: int, count: int, bar: bool) -> Iterator[Listener]:
    """A bar with the time left; or in a log file, a few lines that say the same."""
    began, step = time.monotonic(), -(-count // _LINES)

    def left(done: int) -> timedelta:
        return timedelta(seconds=round((time.monotonic() - began) / done * (count - kept - done)))

    def line(done: int) -> None:
        if done == 1 or (kept + done) % step == 0 or kept + done == count:
            session.say(f"[{kept + done}/{count}] replicates, {left(done)} left")

    if not bar:
        yield line
        return
    columns = (
        *(progress.TextColumn("Replicates"), progress.BarColumn(), progress.MofNCompleteColumn()),
        *(progress.TimeElapsedColumn(), progress.TextColumn("{task.description}")),
    )
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as shown:
        task = shown.add_task("", total=count, completed=kept)
        yield lambda done: shown.update(
            task, completed=kept + done, description=f"{left(done)} left"
        )
