"""The fits that a command wants of each stock, run together through one executor."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from stockstan import models
from stockstan.core.language import marked
from stockstan.core.messages import Message, note, phrase, warning
from stockstan.errors import InputError, StockstanError
from stockstan.evaluation import peels, profile, retro, self_test, sensitivity
from stockstan.evaluation.executor import Executor, Outcome
from stockstan.evaluation.jobs import Failure, Job, by_likelihood
from stockstan.evaluation.profile_target import target_of
from stockstan.evaluation.result import BASE, EvaluationResult, Refit
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.interface import Replicate
from stockstan.storage import load_assessment

_MOST_REPLICATES = 2000


@dataclass(frozen=True)
class Source:
    """A stock to evaluate, with its fit if it already has one."""

    name: str
    stock: Stock
    fit: Assessment | None = None
    folder: Path | None = None  # where that fit is saved; its draws stay there until needed
    ignored: tuple[str, ...] = ()  # overrides that came too late for that fit
    method: str | None = None  # that the command asked for
    rule: Mapping[str, Any] = field(default_factory=dict)  # where the saved advice left the config

    def notes(self) -> Iterator[Message]:
        if self.ignored:
            template = marked("{name} is a finished fit and keeps its own {keys}.")
            yield note("finished_fit", template, name=self.name, keys=self.ignored)

    def warnings(self, fit: Assessment) -> Iterator[Message]:
        """Among several stocks, one may not have been fitted as the command asked."""
        if self.method in (None, fit.method):
            return
        cause = phrase("it is a finished fit, by {method}", method=fit.method)
        if fit.method is None:
            cause = phrase("{model} has a method of its own", model=fit.stock.config.model)
        template = marked("{name} is not fitted by {method}: {cause}.")
        yield warning("other_method", template, name=self.name, method=self.method, cause=cause)


@dataclass(frozen=True)
class Wanted:
    peels: int | None = None
    sensitivity: bool = False
    replicates: int | None = None
    hold: tuple[str, ...] = ()  # parameters that the peels keep at the base fit's estimates
    over: str | None = None  # the quantity to profile
    values: tuple[float, ...] = ()  # of that quantity, if not the default ones

    def __post_init__(self) -> None:
        if (self.replicates or 0) > _MOST_REPLICATES:
            raise InputError(f"replicates: the limit is {_MOST_REPLICATES:,}")


class Plan:
    """Making one checks all its input, so that no mistake shows only after hours of sampling."""

    def __init__(self, source: Source, wanted: Wanted) -> None:
        self.source, self._wanted = source, wanted
        self._jobs: dict[str, list[Job]] = {}
        self._outcomes: dict[str, list[Outcome]] = {}
        self._replicates: list[Replicate] = []
        self._peels: list[Job] = []
        self._held: dict[str, float] = {}
        self._profiled: dict[float, Job] = {}
        self._simulation_failure: Failure | None = None
        stock = source.stock
        if source.fit is None:
            models.check(stock)
            self._jobs["base"] = [Job(BASE, stock, whole=True)]
        if wanted.peels is not None:
            self._jobs["retro"] = retro.jobs(stock, wanted.peels)
        if wanted.hold:
            peels.check_held(stock, wanted.hold)
        if wanted.hold or by_likelihood(stock):
            self._peels = self._jobs.pop("retro", [])  # they wait for the base fit
        if wanted.sensitivity:
            self._scenarios, self._notes = sensitivity.scenarios(stock)
            self._jobs["sensitivity"] = sensitivity.jobs(self._scenarios, source.rule)
        if wanted.replicates is not None:
            self_test.check_replicates(stock, wanted.replicates)
        if wanted.over is not None:
            self._target = target_of(stock, wanted.over)
            profile.check_values(self._target, wanted.values)
            if self._target.free:
                self._jobs["free"] = [Job(profile.FREE, self._target.free, whole=True)]

    def base(self) -> Assessment:
        """The fit to all data. Raises what stopped it, if it failed."""
        if self.source.folder:
            return load_assessment(self.source.folder)
        return self.source.fit or self._outcomes["base"][0].load()

    def evaluations(self, base: Assessment) -> Iterator[EvaluationResult]:
        def refits(kind: str) -> list[Refit]:
            outcomes = self._outcomes.get(kind, ())
            return [Refit.of(done.job.name, done.failure or done.load()) for done in outcomes]

        if self._wanted.peels is not None:
            yield retro.summarise(base, refits("retro"), self._held)
        if self._wanted.sensitivity:
            fits, rule = refits("sensitivity"), self.source.rule
            yield sensitivity.summarise(base, self._scenarios, fits, self._notes, rule)
        if self._simulation_failure:
            raise self._simulation_failure.error()
        if self._wanted.replicates is not None:
            yield self_test.summarise(base, self._replicates, refits("self_test"))
        if self._wanted.over is not None:
            held = dict(zip(self._profiled, refits("profile"), strict=True))
            free = self._free() if self._target.free else base
            yield profile.summarise(self._target, base, free, held, self._wanted.values)

    def _free(self) -> Assessment:
        """The fit that estimates the quantity of the profile."""
        return self._outcomes["free"][0].load() if self._target.free else self.base()

    def _profile(self) -> None:
        """Its values lie around the estimate, so they wait for the free fit."""
        if self._wanted.over is not None and not self._target.is_sampled:
            self._profiled = profile.jobs(self._target, self._free(), self._wanted.values)
            self._jobs["profile"] = list(self._profiled.values())

    def _peel(self) -> None:
        """Plan the peels that take held values, or a start, from the base fit."""
        if not self._peels or self._wanted.peels is None:
            return
        if self._wanted.hold:
            self._held = peels.held_estimates(self.base(), self._wanted.hold)
            self._peels = retro.jobs(self.source.stock, self._wanted.peels, self._held)
        with suppress(StockstanError):  # a base fit that failed must not stop a batch
            self._peels = retro.started(self._peels, self.base())
        self._jobs["retro"] = self._peels

    def _simulate(self) -> None:
        """The self-test's fits can be planned only once the base fit is there."""
        if self._wanted.replicates is None:
            return
        try:
            self._replicates = self_test.simulate(self.base(), self._wanted.replicates)
        except Exception as error:  # it must not stop the other stocks of a batch
            self._simulation_failure = Failure.of(error)
        else:
            self._jobs["self_test"] = self_test.jobs(self._replicates)


def run(plans: Sequence[Plan], executor: Executor) -> None:
    _run_waiting(plans, executor)
    for plan in plans:
        plan._peel()
        plan._simulate()
        plan._profile()
    _run_waiting(plans, executor)


def _run_waiting(plans: Sequence[Plan], executor: Executor) -> None:
    waiting = [
        (plan, kind, job)
        for plan in plans
        for kind, jobs in plan._jobs.items()
        if kind not in plan._outcomes
        for job in jobs
    ]
    named = [
        replace(job, name=f"{plan.source.name}: {job.name}") if len(plans) > 1 else job
        for plan, _, job in waiting
    ]
    for (plan, kind, job), outcome in zip(waiting, executor.run(named), strict=True):
        plan._outcomes.setdefault(kind, []).append(replace(outcome, job=job))
