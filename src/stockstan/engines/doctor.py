"""Try each engine on a trivial program."""

import tempfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from stockstan.engines.installation import CmdStanUnusable, compiled, find_cmdstan, forget_failures
from stockstan.engines.problem import Problem, Run, Settings
from stockstan.engines.sampling import sample, say
from stockstan.errors import StockstanError
from stockstan.inputs.config.shared_keys import Sampler

_PROGRAM = "parameters { real x; } model { x ~ std_normal(); }"


@dataclass(frozen=True)
class Health:
    works: bool
    detail: str


def engine_health() -> dict[str, Health]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "trial.stan"
        program.write_text(_PROGRAM, encoding="utf-8")
        return {
            "cmdstan": _cmdstan(program),
            "embedded": _trial(program, "embedded", f"stanli {metadata.version('stanli')}"),
        }


def _cmdstan(program: Path) -> Health:
    try:
        found = find_cmdstan()
        if found is None:
            return Health(False, "not installed")
        compiled(program, found, say)
    except CmdStanUnusable as error:
        return Health(False, str(error))
    forget_failures()  # it has been mended, so the next fit tries it again
    origin = ", from conda" if found.conda_compiler else ""
    detail = f"{found.words}{origin}, with cmdstanpy {metadata.version('cmdstanpy')}"
    return _trial(program, "cmdstan", detail)


def _trial(program: Path, engine: str, detail: str) -> Health:
    problem = Problem(program, {}, lambda rng: {"x": rng.normal()}, {}, {}, reported=("x",))
    settings = Settings(chains=2, iterations=400, warmup=200)
    try:
        sample(problem, settings, Sampler.model_validate({"engine": engine}), Run())
    except (StockstanError, RuntimeError) as error:
        return Health(False, str(error))
    return Health(True, detail)
