"""What an evaluation concludes, and the limits by which it passes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from stockstan.checks.check import Result
from stockstan.evaluation.executor import CONVERGED
from stockstan.evaluation.result import EvaluationResult
from stockstan.inputs.stock import Stock
from stockstan.models.components import NOT_SERIES
from stockstan.models.stated_biology import natural_mortality

# The usual range of Mohn's rho: the rule of thumb of Hurtado-Ferro et al. (2015), for SSB.
_LONGER_LIVED = (-0.15, 0.20)
_SHORT_LIVED = (-0.22, 0.30)
# The rule draws no line between the two. This one is ours: a life span of about six years.
SHORT_LIVED_M = 0.4

LARGE_CHANGE = 0.25
INTERVAL_FALL = 1.92  # of a log likelihood, at the ends of a 95% interval: half of chi-squared
SLIGHT_PULL, _CONFLICT = 0.5, 2.0  # what a series would gain, in log likelihood, at its own best
_LARGE_BIAS = 0.1
_LOW_COVERAGE = 0.8


def pass_range(stock: Stock) -> dict[str, Any]:
    """The `pass_range` of retro.json. M is the median over ages, as the youngest's may be high."""
    stated = natural_mortality(stock)
    m = None if stated is None else round(float(stated.at_age.median()), 9)
    short_lived = m is not None and m >= SHORT_LIVED_M
    lower, upper = _SHORT_LIVED if short_lived else _LONGER_LIVED
    return {
        "quantity": "ssb",
        "lower": lower,
        "upper": upper,
        "short_lived": short_lived,
        "natural_mortality": m,
    }


@dataclass(frozen=True)
class Conclusion:
    topic: str
    tone: Result
    used: int = 0  # the refits that it rests on
    quantity: str = ""
    value: float = math.nan  # that quantity's rho, change, bias or coverage; a profile's best
    scenario: str = ""
    component: str = ""


def conclude(evaluation: EvaluationResult) -> Conclusion:
    """It passes only if all its refits are sound, and it held no parameter."""
    (base, *refits), summary = evaluation.fits, evaluation.summary
    if not _is_sound(base):
        return Conclusion("red_base", "fail")
    judge = {"retro": _retro, "sensitivity": _sensitivity, "self_test": _self_test}
    found = (judge | {"profile": _profile})[evaluation.kind](summary)
    if found.tone == "pass" and (summary.get("held") or not all(map(_is_sound, refits))):
        return replace(found, tone="note")
    return found


def size_of_change(change: float) -> float:
    """Halving counts as much as doubling."""
    return abs(math.log(max(1 + change, 1e-9)))


def _retro(summary: Mapping[str, Any]) -> Conclusion:
    rhos, usual, used = summary["mohn_rho"], summary["pass_range"], len(summary["peels_used"])
    quantity = next((name for name in ("ssb", "biomass") if _is_known(rhos.get(name))), None)
    if not used:
        return Conclusion("no_peel", "fail")
    if quantity is None:
        return Conclusion("no_biomass", "note")
    rho = round(rhos[quantity], 3)  # as it is shown
    if usual["lower"] <= rho <= usual["upper"]:
        return Conclusion("usual_rho", "pass", used, quantity, rho)
    return Conclusion("large_rho", "warn", used, quantity, rho)


def _sensitivity(summary: Mapping[str, Any]) -> Conclusion:
    size = "biomass" if "biomass" in summary["base"] else "recruits"
    changes = [
        (quantity, entry[quantity]["change"], name)
        for name, entry in summary["scenarios"].items()
        for quantity in (size, "abc")
        if _is_sound(entry) and _is_known(entry.get(quantity, {}).get("change"))
    ]
    if not changes:
        return Conclusion("no_scenario", "fail")
    large = [row for row in changes if abs(row[1]) >= LARGE_CHANGE]
    largest = max(large or changes, key=lambda row: size_of_change(row[1]))
    used = len({name for _, _, name in changes})
    if large:
        return Conclusion("large_change", "warn", used, *largest)
    return Conclusion("small_change", "pass", used, *largest)


def _self_test(summary: Mapping[str, Any]) -> Conclusion:
    scores = {name: row for name, row in summary["quantities"].items() if _is_known(row["bias"])}
    bias, error, coverage, last = (
        {name: row[score] for name, row in scores.items() if _is_known(row[score])}
        for score in ("bias", "bias_se", "coverage", "last_year_bias")
    )
    if not scores:
        return Conclusion("no_replicate", "fail")
    used = summary["replicates_used"]
    large = {name: x for name, x in bias.items() if abs(x) >= _LARGE_BIAS}
    if sure := {name: x for name, x in large.items() if abs(x) > 2 * error.get(name, math.inf)}:
        return Conclusion("bias", "warn", used, *_largest(sure))
    if min(coverage.values(), default=1) < _LOW_COVERAGE:
        return Conclusion("low_coverage", "warn", used, *min(coverage.items(), key=lambda x: x[1]))
    # A VPA's early years are always right, and dilute an error in the year that advice rests on.
    if max(map(abs, last.values()), default=0) >= _LARGE_BIAS:
        return Conclusion("last_year_bias", "warn", used, *_largest(last))
    if large:
        return Conclusion("possible_bias", "note", used, *_largest(large))
    return Conclusion("small_bias", "pass", used, *_largest(bias))


def _profile(summary: Mapping[str, Any]) -> Conclusion:
    values, best = summary["values"], summary["best"]
    if len(values) < 2:
        return Conclusion("no_profile", "fail")
    if summary["greatest_fall"] < INTERVAL_FALL:
        return Conclusion("flat_profile", "note", len(values), value=best)
    if best in (values[0], values[-1]):
        return Conclusion("best_at_end", "warn", len(values), value=best)
    gains = {n: own["gain"] for n, own in summary["components"].items() if n not in NOT_SERIES}
    name, gain = _largest(gains)
    if gain < _CONFLICT:
        return Conclusion("no_conflict", "pass", len(values), value=best)
    topic = (
        "pulled_up"
        if summary["components"][name]["best"] > summary["pulled_from"]
        else "pulled_down"
    )
    return Conclusion(topic, "note", len(values), value=best, component=name)


def _largest(errors: Mapping[str, float]) -> tuple[str, float]:
    return max(errors.items(), key=lambda pair: abs(pair[1]))


def _is_sound(fit: Mapping[str, Any]) -> bool:
    return bool(fit["status"] == CONVERGED and fit["verdict"] != "red")


def _is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
