"""Run the replicates on this computer or a cluster, and keep each one as it ends."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from stockstan.advice.levels import Levels
from stockstan.advice.pool import Pool
from stockstan.errors import StockstanError
from stockstan.evaluation.closed_loop import procedures
from stockstan.evaluation.closed_loop.advising import with_levels_held
from stockstan.evaluation.closed_loop.feeding import Feed
from stockstan.evaluation.closed_loop.loop import Entry, Outcome, run_replicate
from stockstan.evaluation.closed_loop.plan import Plan, Planned
from stockstan.evaluation.closed_loop.procedures import Advice, Procedure
from stockstan.evaluation.closed_loop.truth import Truth, Truths, with_every_draw
from stockstan.evaluation.jobs import Failure, Workers, code_key, digest, portable, stock_key
from stockstan.inputs.config.mse_keys import LAST_KNOWN, Shortcut
from stockstan.inputs.load import with_overrides
from stockstan.inputs.stock import Stock
from stockstan.models.data_limited.index_rule.data import series_of
from stockstan.storage.files import is_own_file, json_bytes, move, read_json, refuse_links

_AT_ONCE = 500  # tasks that are made and sent, so that memory does not grow with the job
_ONLY_SCORED = {"replicates", "risk_limit", "risk_from"}  # keys that change no replicate

Listener = Callable[[int], None]  # told how many replicates are done


class Replicates:
    def __init__(self, plan: Plan, truths: Truths, home: Path) -> None:
        """They are kept in a folder under `home`."""
        self._plan, self._truths = plan, truths
        self.folder = home / self._key()
        refuse_links(home, [self.folder.name])
        self._firsts: dict[str, tuple[Stock, Advice]] = {}
        self._rules = {one.name: self._levels(one) for one in plan.procedures if not one.stock}
        self._feeds: dict[tuple[str, int], Procedure] = {}
        for projector, rows in zip(truths.projectors, truths.rows, strict=True):
            plan.check_feeds(projector.stock, rows)  # the fit may have left an index out

    def missing(self) -> list[int]:
        return [n for n in range(self._plan.settings.replicates) if self._kept(n) is None]

    def run(self, numbers: Sequence[int], workers: Workers, listener: Listener) -> None:
        """One that cannot be run is never left out: the others are kept, and the command stops."""
        if numbers:
            self._assess_real_data(workers)
        failures, done = [], 0
        for first in range(0, len(numbers), _AT_ONCE):
            own = numbers[first : first + _AT_ONCE]
            for position, result in workers.run([self._task(number) for number in own]):
                if isinstance(result, Failure):
                    failures.append(result)
                else:
                    self._keep(own[position], result)
                    listener(done := done + 1)
        if failures:
            raise StockstanError(
                f"{len(failures)} of the replicates could not be run: {failures[0].message}. "
                "Leaving them out could flatter a procedure, so there are no results yet."
            )

    def outcomes(self) -> Iterator[Outcome]:
        """Always from disk, so that a resumed run sees the same digits as a fresh one."""
        for number in range(self._plan.settings.replicates):
            if (outcome := self._kept(number)) is None:
                raise StockstanError(f"{self.folder}: a kept replicate is gone. Run this again.")
            yield outcome

    def _key(self) -> str:
        plan, pool = self._plan, self._truths.pool
        fits = [stock_key(fit.stock) + fit.timeseries.to_csv() for fit in pool.fits.values()]
        stocks = [stock_key(one.stock) for one in plan.procedures if one.stock]
        settings = plan.settings.model_dump_json(exclude=_ONLY_SCORED)
        return digest(code_key(), settings, str(pool.shares.tolist()), *fits, *stocks)

    def _levels(self, one: Planned) -> list[tuple[Stock, Levels]]:
        """Each fit's config and reference points, under the procedure's rule."""
        pool = self._truths.pool
        with self._plan.about(one.name):
            if one.keys.set:
                changed = {n: with_overrides(f.stock, one.keys.set) for n, f in pool.fits.items()}
                fits = {n: replace(pool.fits[n], stock=stock) for n, stock in changed.items()}
                pool = Pool(
                    {name: with_every_draw(fit) for name, fit in fits.items()}, list(pool.shares)
                )
            return [(portable(own.stock), own.levels) for own in pool.projectors.values()]

    def _assess_real_data(self, workers: Workers) -> None:
        refitted = [
            (one.name, one.stock) for one in self._plan.procedures if one.stock and one.refits
        ]
        year, runs = self._truths.start + 1, self._plan.settings.runs
        tasks = [partial(procedures.first_assessment, stock, year, runs) for _, stock in refitted]
        for position, result in workers.run(tasks):
            with self._plan.about(refitted[position][0]):
                if isinstance(result, Failure):
                    raise result.error()
            self._firsts[refitted[position][0]] = result

    def _task(self, number: int) -> Callable[[int], Outcome]:
        truth = self._truths[number]
        entries = [
            Entry(self._procedure(one, truth), one.interval, one.trusts_advice, bool(one.stock))
            for one in self._plan.procedures
        ]
        return partial(run_replicate, truth, entries)

    def _procedure(self, one: Planned, truth: Truth) -> Procedure:
        given = one.keys.assessment
        if one.stock is None:
            stock = with_levels_held(*self._rules[one.name][truth.member], truth.number)
            if given == LAST_KNOWN:
                return procedures.LastKnown(stock)
            return procedures.Perfect(
                stock, given if isinstance(given, Shortcut) else Shortcut(cv=0)
            )
        if (key := (one.name, truth.member)) not in self._feeds:
            stock, first = self._firsts.get(one.name, (one.stock, None))
            feed = Feed.of(stock, truth.rows, truth.start)
            self._feeds[key] = (
                procedures.Refitted(feed, first)
                if first
                else procedures.ByIndex(feed, series_of(stock))
            )
        return self._feeds[key]

    def _kept(self, number: int) -> Outcome | None:
        settings, name = self._plan.settings, f"{number + 1}.json"
        shape = (len(settings.trials), len(settings.procedures), settings.years)
        with suppress(Exception):  # however it was damaged, running it again mends it
            saved = read_json(self.folder / name) if is_own_file(self.folder, name) else {}
            outcome = Outcome.decoded(saved["outcome"])
            if (
                saved["check"] == _check_of(saved["outcome"], number)
                and outcome.steps.shape[:3] == shape
            ):
                return outcome
        return None

    def _keep(self, number: int, outcome: Outcome) -> None:
        # Under another name until it is whole, in case the run is stopped just now.
        unfinished, saved = self.folder / f"{number + 1}.part", outcome.encoded()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            unfinished.unlink(missing_ok=True)
            unfinished.write_bytes(
                json_bytes({"outcome": saved, "check": _check_of(saved, number)}, None)
            )
            move(unfinished, unfinished.with_suffix(".json"))
        except OSError as error:
            raise StockstanError(
                f"{self.folder}: cannot keep a finished replicate here ({error}). Mend that, and "
                "run the command again to resume."
            ) from error


def _check_of(saved: object, number: int) -> str:
    return digest(json_bytes(saved, None).decode(), str(number))
