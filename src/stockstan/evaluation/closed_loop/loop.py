"""The closed loop itself. One replicate, with every trial and procedure, is a worker's task."""

import gc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from threadpoolctl import threadpool_limits

from stockstan.core.arrays import Floats
from stockstan.core.messages import Message
from stockstan.evaluation.closed_loop.procedures import Advice, Advise, Now, Procedure, Status
from stockstan.evaluation.closed_loop.truth import Future, Truth


class Step(NamedTuple):
    """What happened in one year."""

    ssb: float
    catch: float  # all that was taken, reported or not
    fishing_mortality: float
    advice: float
    ssb_ratio: float  # of the assessment's last estimate to the truth; NaN without one
    status: float  # the assessment's
    short: float  # 1 if the limit on F kept the catch below what was wanted


class Entry(NamedTuple):
    """A procedure as the loop runs it."""

    procedure: Procedure
    interval: int  # years between its assessments
    trusts_advice: bool  # its projection takes the last advice as the catch of the year before
    has_data: bool


@dataclass(frozen=True)
class Outcome:
    """Of one replicate."""

    steps: Floats  # (trial, procedure, year, field of Step)
    limit: float
    target: float
    causes: Sequence[Message | None]  # of each procedure's first assessment that was not used

    def encoded(self) -> dict[str, Any]:
        causes = [cause and cause.encoded() for cause in self.causes]
        return {"steps": self.steps, "levels": [self.limit, self.target], "causes": causes}

    @classmethod
    def decoded(cls, saved: Mapping[str, Any]) -> Self:
        causes = [cause and Message.decoded(cause) for cause in saved["causes"]]
        limit, target = np.array(saved["levels"], float)
        return cls(np.array(saved["steps"], float), limit, target, causes)


def follow(future: Future, advise: Advise, entry: Entry) -> tuple[list[Step], Message | None]:
    """Each year's step, and why an assessment first could not be used."""
    truth, steps, cause = future.truth, [], None
    advised, memory = None, None
    for year in truth.years:
        state, found = future.next_state(), Advice(status=Status.NOT_DUE)
        if (year - truth.years[0]) % entry.interval == 0:
            last = advised, advised if entry.trusts_advice else None
            found = advise(Now(year, future.records, *last, memory, state, future.harvests))
            memory, cause = found.memory, cause or found.cause
        if found.status is Status.USED:
            advised = found.catch
        catch = truth.last_catch if advised is None else advised
        ratio = (
            found.ssb[1] / (future.ssb_in(found.ssb[0], state) or np.nan) if found.ssb else np.nan
        )
        harvest, short = future.take(state, catch)
        taken = harvest.ssb[0], harvest.catch[0], harvest.fishing_mortality[0]
        steps.append(Step(*taken, catch, ratio, found.status, short))
    return steps, cause


def run_replicate(truth: Truth, entries: Sequence[Entry], cores: int = 1) -> Outcome:
    """What a worker does. It uses one core, so that no result depends on how many there are."""
    trials, steps, causes = truth.settings.trials.values(), [], []
    with threadpool_limits(1):
        for entry in entries:
            advise = entry.procedure.ready(truth)
            found = [follow(Future(truth, one, entry.has_data), advise, entry) for one in trials]
            gc.collect(1)  # refits leave cycles of large arrays, and the commands seldom collect
            steps.append([own for own, _ in found])
            causes.append(next((cause for _, cause in found if cause), None))
    return Outcome(np.array(steps, float).swapaxes(0, 1), truth.limit, truth.target, causes)
