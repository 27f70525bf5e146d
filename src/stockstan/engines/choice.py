"""Which engine runs a problem."""

import stanli

from stockstan.engines.chains import Engine
from stockstan.engines.cmdstan import CmdStan
from stockstan.engines.embedded import Embedded
from stockstan.engines.installation import HOW_TO_INSTALL, CmdStanUnusable, compiled, find_cmdstan
from stockstan.engines.interface import Problem, Run
from stockstan.engines.progress import say
from stockstan.errors import StockstanError


def open_engine(
    wanted: str, problem: Problem, model: stanli.Model, run: Run
) -> tuple[Engine, tuple[str, ...]]:
    """The engine, and a note if `auto` had to pass over an installed CmdStan."""
    announce = say if run.progress else lambda message: None
    try:
        cmdstan = None if wanted == "embedded" else find_cmdstan()
        if cmdstan is not None:
            return CmdStan(problem, compiled(problem.program, cmdstan, announce)), ()
    except CmdStanUnusable as error:
        if wanted == "cmdstan":
            raise StockstanError(
                f"{error}\nRun `stockstan doctor` for help with CmdStan, or use --engine embedded."
            ) from error
        reason = str(error).splitlines()[0].rstrip(":.")
        note = f"The embedded engine was used, because {reason}. `stockstan doctor` says more."
        return Embedded(problem, model), (note,)
    if wanted == "cmdstan":
        raise StockstanError(
            f"CmdStan is not installed. Install it with `{HOW_TO_INSTALL}`, or set CMDSTAN to its "
            "folder, or use --engine embedded."
        )
    return Embedded(problem, model), ()
