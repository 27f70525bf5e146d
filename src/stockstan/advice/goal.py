"""The largest beta under which SSB is above a level, with a stated chance in a stated year."""

from bisect import bisect_left
from typing import TypedDict

from stockstan.advice.pool import Pool
from stockstan.advice.projection import Scenario
from stockstan.advice.tables import chance, spread
from stockstan.inputs.schema.advice import MAX_BETA, BetaGoal

_STEPS = 100  # beta is found to two decimals


class GoalBeta(TypedDict):
    beta: float | None  # None if even beta 0 misses the goal; the rest is then that of beta 0
    probability: float
    catch: float  # the mean in the year of the ABC


def largest_beta(pool: Pool, goal: BetaGoal) -> GoalBeta:
    event = f"p_above_{goal.above}"

    def probability(step: int) -> float:
        runs = pool.in_year(Scenario(step / _STEPS), goal.year)
        if event not in runs:
            message = f"without an MSY there is no {goal.above}; choose a level that the rule gives"
            raise pool.lead.stock.config_error("projection.beta_goal.above", message)
        return chance(runs[event], pool.run_weights)

    # Every beta meets the same random numbers, so the chance falls as beta rises.
    steps = range(MAX_BETA * _STEPS + 1)
    meeting = bisect_left(steps, True, key=lambda n: probability(n) < goal.percent / 100 - 1e-12)
    best = max(meeting - 1, 0)
    catch = pool.in_year(Scenario(best / _STEPS), pool.lead.first_year)["catch"]
    return GoalBeta(
        beta=best / _STEPS if meeting else None,
        probability=probability(best),
        catch=spread(catch.astype(float), pool.run_weights)[0],
    )
