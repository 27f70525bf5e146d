"""What advice keeps only for its figures: a few single runs, and the rule as a catch."""

from typing import Any

import numpy as np

from stockstan.advice.outcomes import Runs
from stockstan.advice.pool import Pool
from stockstan.advice.projection import Projector, Scenario

RULE_SHARES = np.linspace(0, 1, 21)  # of the F that the rule sets above its limit

_RUNS = 5
_QUANTITIES = ("ssb", "catch", "recruits", "fishing_mortality")


class SampleRuns:
    """The same few runs under the rule and under current F, spread evenly over the pool."""

    def __init__(self, pool: Pool) -> None:
        self._scenarios = (Scenario(pool.lead.settings.rule.beta), Scenario())
        weights, places = pool.run_weights, (np.arange(_RUNS) + 0.5) / _RUNS
        if weights is None:
            self._chosen = np.unique((places * pool.lead.simulations.runs).astype(int))
        else:
            self._chosen = np.unique(np.searchsorted(weights.cumsum(), places))
        # By scenario and quantity: a row a year, and a column a run.
        self.kept: dict[str, dict[str, list[Any]]] = {}

    def add_year(self, scenario: Scenario, runs: Runs) -> None:
        if scenario in self._scenarios:
            own = self.kept.setdefault(scenario.name, {})
            for name in filter(runs.__contains__, _QUANTITIES):
                own.setdefault(name, []).append(runs[name][self._chosen].tolist())


def catch_per_ssb(projector: Projector) -> list[float | None]:
    """At each of RULE_SHARES, for a stock with the age composition of that F's equilibrium.

    It is the median of the draws that have such an equilibrium, and None where most have none.
    """
    f_multiplier = projector.settings.rule.beta * projector.levels.target_f_multiplier
    ratios: list[float | None] = []
    for share in RULE_SHARES:
        steady = projector.simulations.stocks.equilibrium(share * f_multiplier)
        alive = steady.ssb > 0
        known = alive.mean() >= 0.5
        ratios.append(float(np.median(steady.catch[alive] / steady.ssb[alive])) if known else None)
    return ratios
