"""Which engine runs a problem."""

import stanli

from stockstan.engines.chains import Engine
from stockstan.engines.embedded import Embedded
from stockstan.engines.interface import Problem, Run


def open_engine(
    wanted: str, problem: Problem, model: stanli.Model, run: Run
) -> tuple[Engine, tuple[str, ...]]:
    return Embedded(problem, model), ()
