"""Stan as compiled programs: one process a chain.

A chain runs inside a temporary folder and is given only plain, relative names. CmdStan splits a
path at its commas, and copies it into its output in the system's encoding, and on Windows the
temporary folder's path holds the user's name.
"""

import json
import subprocess
import sys
import tempfile
from collections import defaultdict, deque
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path
from shutil import disk_usage

import cmdstanpy
import numpy as np

from stockstan.core.arrays import Floats
from stockstan.engines import watchdog
from stockstan.engines.chains import STATISTICS, Chains, ChainState, Segment, joined, last_position
from stockstan.engines.problem import Problem
from stockstan.errors import StockstanError

_DIGITS = 12  # fewer can round a value onto its bound, where no chain can restart
_POLL_SECONDS = 0.1
_NEARLY_FULL_BYTES = 50 * 2**20


class CmdStan:
    name = "cmdstan"

    def __init__(self, problem: Problem, model: cmdstanpy.CmdStanModel) -> None:
        self._problem, built = problem, model.exe_info()
        self.version = ".".join(built[f"stan_version_{x}"] for x in ("major", "minor", "patch"))
        self._executable = str(model.exe_file)

    def advance(self, segment: Segment) -> Chains:
        with ExitStack() as stack:  # the folder outlasts an error, to show whether it was full
            try:
                tmp = tempfile.TemporaryDirectory(prefix="stockstan-", ignore_cleanup_errors=True)
                chains = self._all_chains(segment, Path(stack.enter_context(tmp)))
            except (RuntimeError, ValueError, OSError) as error:
                raise _stopped(error) from error
        return Chains(
            joined([chain.variables for chain in chains], axis=0),
            joined([chain.statistics for chain in chains], axis=0),
            [chain.states[0] for chain in chains],
        )

    def _all_chains(self, segment: Segment, folder: Path) -> list[Chains]:
        cmdstanpy.write_stan_json(str(folder / "data.json"), self._problem.data)
        futures: list[Future[Chains]] = []
        started: list[subprocess.Popen] = []
        with ThreadPoolExecutor(segment.cores) as pool:
            try:
                for chain in range(len(segment.states)):
                    futures.append(pool.submit(self._chain, segment, chain, folder, started))
                # A timed wait, because on Windows Ctrl-C cannot break an endless one.
                while wait(futures, _POLL_SECONDS).not_done:
                    for future in filter(Future.done, futures):
                        future.result()
                return [future.result() for future in futures]
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                _stop(futures, started)

    def _chain(
        self, segment: Segment, chain: int, folder: Path, started: list[subprocess.Popen]
    ) -> Chains:
        state, own = segment.states[chain], folder / str(chain)
        own.mkdir()
        cmdstanpy.write_stan_json(str(own / "init.json"), state.position)
        if state.inverse_metric is not None:
            metric = {"inv_metric": state.inverse_metric}
            cmdstanpy.write_stan_json(str(own / "metric.json"), metric)
        label = f"Chain [{chain + 1}]" if segment.refresh else None
        _run([self._executable, *self._arguments(segment, chain)], own, label, started)
        return self._read(segment, state, own / "draws.csv")

    def _arguments(self, segment: Segment, chain: int) -> list[str]:
        state = segment.states[chain]
        return [
            *(f"id={chain + 1}", "random", f"seed={segment.seed}"),
            *("data", "file=../data.json", "init=init.json"),
            *("output", "file=draws.csv", f"refresh={segment.refresh}", f"sig_figs={_DIGITS}"),
            *("method=sample", f"num_samples={segment.iterations}", f"num_warmup={segment.warmup}"),
            *(
                f"thin={segment.thin}",
                "algorithm=hmc",
                "engine=nuts",
                f"max_depth={segment.max_depth}",
            ),
            *(f"stepsize={state.step_size}", f"metric={self._problem.metric}"),
            *(() if state.inverse_metric is None else ("metric_file=metric.json",)),
            *_adaptation(segment),
        ]

    def _read(self, segment: Segment, state: ChainState, output: Path) -> Chains:
        columns = read_draws(output, {*segment.keep, *STATISTICS})
        draws = {name: values[None] for name, values in columns.items()}
        if "lp__" not in draws or draws["lp__"].size != -(-segment.iterations // segment.thin):
            raise ValueError("its output is incomplete")
        statistics = {name: draws.pop(key) for key, name in STATISTICS.items()}
        end = ChainState(
            last_position(state.position, draws, 0),
            float(statistics["step_size"][0, -1]),
            _adapted_metric(output) if segment.warmup else state.inverse_metric,
        )
        return Chains(draws, statistics, [end])


def _adapted_metric(output: Path) -> Floats:
    """The CSV has it to only six digits, which can leave it short of positive definite."""
    saved = json.loads(output.with_name(f"{output.stem}_metric.json").read_bytes())
    return np.array(saved["inv_metric"], dtype=float)


def _adaptation(segment: Segment) -> list[str]:
    if not segment.warmup:
        return ["adapt", "engaged=0"]
    # Stan's last stage tunes only the step size, so a warm-up that keeps its metric is all that.
    stages = (
        []
        if segment.adapt_metric
        else ["init_buffer=0", "window=0", f"term_buffer={segment.warmup}"]
    )
    return ["adapt", "engaged=1", f"delta={segment.target_accept}", "save_metric=1", *stages]


def _run(
    command: list[str], folder: Path, label: str | None, started: list[subprocess.Popen]
) -> None:
    """Run a chain to its end, or to this process's. With a label its lines are printed."""
    last: deque[str] = deque(maxlen=12)
    with subprocess.Popen(
        [sys.executable, "-I", "-S", watchdog.__file__, *command],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as process:
        started.append(process)
        for line in filter(None, map(str.strip, process.stdout or ())):
            last.append(line)
            if label:
                print(f"{label} {line}")  # in one piece, for the progress bar
    if process.returncode:
        raise RuntimeError("\n".join(last))


def _stop(futures: list[Future[Chains]], started: list[subprocess.Popen]) -> None:
    """End the chains that still run, by closing the input of their watchdogs."""
    while running := [future for future in futures if not future.done()]:
        for process in started:
            if process.stdin:
                process.stdin.close()
        wait(running, _POLL_SECONDS)


def _stopped(error: Exception) -> StockstanError:
    folder = tempfile.gettempdir()
    full = disk_usage(folder).free < _NEARLY_FULL_BYTES
    remedy = f"Free some space in {folder}" if full else "Run `stockstan doctor`"
    return StockstanError(
        f"CmdStan stopped while sampling: {str(error)[-600:]}\n{remedy}, or use --engine embedded."
    )


def read_draws(path: Path, names: Collection[str]) -> dict[str, Floats]:
    """Those of the named variables that have columns, each as (draw, ...)."""
    with path.open("rb") as file:
        lines = (line for line in file if line.strip() and not line.startswith(b"#"))
        header = next(lines, b"").decode("ascii").strip().split(",")
        wanted = [n for n, column in enumerate(header) if column.partition(".")[0] in names]
        table = np.loadtxt(lines, delimiter=",", usecols=wanted, ndmin=2)
    places, shapes = defaultdict(list), {}
    for place, n in enumerate(wanted):
        name, *indices = header[n].split(".")
        places[name].append(place)
        shapes[name] = tuple(map(int, indices))  # the last column's are the greatest
    return {
        name: np.array(table[:, places[name]].reshape(len(table), *shape, order="F"))
        for name, shape in shapes.items()
    }
