"""Which engine runs a problem."""

from collections.abc import Callable
from pathlib import Path

import cmdstanpy
import stanli

from stockstan.engines.chains import Engine
from stockstan.engines.cmdstan import CmdStan
from stockstan.engines.embedded import Embedded
from stockstan.engines.installation import HOW_TO_INSTALL, CmdStanUnusable, compiled, find_cmdstan
from stockstan.engines.interface import Problem, Run
from stockstan.engines.progress import say
from stockstan.errors import StockstanError
from stockstan.messages import Message, cause_of, note


def open_engine(
    wanted: str, problem: Problem, model: stanli.Model, run: Run
) -> tuple[Engine, tuple[Message, ...]]:
    """The engine, and a note if `auto` had to pass over an installed CmdStan."""
    if wanted == "cmdstan":
        return CmdStan(problem, require_cmdstan(problem.program, run)), ()
    try:
        if wanted == "auto" and (cmdstan := find_cmdstan()):
            return CmdStan(problem, compiled(problem.program, cmdstan, _announcer(run))), ()
    except CmdStanUnusable as error:
        passed_over = note(
            "unusable_cmdstan",
            "The embedded engine was used, because {reason}. `stockstan doctor` says more.",
            reason=cause_of(error),
        )
        return Embedded(problem, model), (passed_over,)
    return Embedded(problem, model), ()


def require_cmdstan(program: str | Path, run: Run) -> cmdstanpy.CmdStanModel:
    """The compiled program, or an error that says how to get or mend CmdStan."""
    try:
        if cmdstan := find_cmdstan():
            return compiled(program, cmdstan, _announcer(run))
    except CmdStanUnusable as error:
        raise StockstanError(
            f"{error}\nRun `stockstan doctor` for help with CmdStan, or use --engine embedded."
        ) from error
    raise StockstanError(
        f"CmdStan is not installed. Install it with `{HOW_TO_INSTALL}`, or set CMDSTAN to its "
        "folder, or use --engine embedded."
    )


def _announcer(run: Run) -> Callable[[str], None]:
    return say if run.progress else lambda message: None
