"""Run refits in the test's own process, which spares starting a worker for each test."""

import yaml

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.evaluation import plan
from stockstan.evaluation.executor import Executor
from stockstan.evaluation.result import Refit


class InProcess:
    def __init__(self):
        self.tasks_run = 0

    def run(self, tasks):
        for position, task in enumerate(tasks):
            self.tasks_run += 1
            yield position, task(1)

    def describe(self):
        return "this process"

    def close(self):
        pass


def evaluation_of(stock, folder, **wanted):
    planned = plan.Plan(plan.Source("stock", stock), plan.Wanted(**wanted))
    plan.run([planned], Executor(InProcess(), folder))
    (evaluation,) = planned.evaluations(planned.base())
    return evaluation


def read_config(path):
    """A config as a mapping that works from any folder."""
    config = yaml.safe_load(path.read_text(encoding="utf-8"))
    config["data"] = {kind: str(path.parent / file) for kind, file in config["data"].items()}
    return config


def refit(stock, name="fit"):
    return Refit.of(name, models.fit(stock, Run(cores=1)))
