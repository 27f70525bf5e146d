"""What an evaluation found, in one sentence, from the content of its JSON file."""

import math
from collections.abc import Mapping
from typing import Any

from stockstan.evaluation.execution.executor import CONVERGED
from stockstan.evaluation.pass_range import LONGER_LIVED, SHORT_LIVED
from stockstan.evaluation.result import EvaluationResult
from stockstan.formats import decimals, percent
from stockstan.language import marked, tr
from stockstan.report.blocks import Text, Tone
from stockstan.report.evaluation.words import in_a_sentence, scenario_name, signed_percent

Content = Mapping[str, Any]

LARGE_CHANGE = 0.25
_LARGE_BIAS = 0.1
_LOW_COVERAGE = 0.8

_RED_BASE = {
    "retro": marked("The retrospective starts from a red fit, and cannot be trusted."),
    "sensitivity": marked("The sensitivity analysis starts from a red fit, and cannot be trusted."),
    "self_test": marked("The self-test starts from a red fit, and cannot be trusted."),
}
# By whether the stock is short-lived, and whether rho is in its range.
_RHO = {
    (False, True): marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), within the usual range of {lower} to "
        "{upper} for a longer-lived stock."
    ),
    (False, False): marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), outside the usual range of {lower} to "
        "{upper} for a longer-lived stock."
    ),
    (True, True): marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), within the usual range of {lower} to "
        "{upper} for a short-lived stock."
    ),
    (True, False): marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), outside the usual range of {lower} to "
        "{upper} for a short-lived stock."
    ),
}
_RHO_OF_ANY_STOCK = {
    2: marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), within the usual range for any life span."
    ),
    1: marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), within the usual range only if the stock is "
        "short-lived."
    ),
    0: marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), outside the usual range for any life span."
    ),
}


def verdict(evaluation: EvaluationResult) -> Text:
    return verdict_of(evaluation.kind, {**evaluation.summary, "fits": evaluation.fits})


def verdict_of(kind: str, content: Content) -> Text:
    """`kind` is retro, sensitivity or self_test. It passes only if all its refits are sound."""
    base, *refits = content["fits"]
    if not _is_sound(base):
        return Text(tr(_RED_BASE[kind]), "fail")
    found = {"retro": _retro, "sensitivity": _sensitivity, "self_test": _self_test}[kind](content)
    if found.tone == "pass" and (content.get("held") or not all(map(_is_sound, refits))):
        return Text(found.text, "note")
    return found


def _retro(content: Content) -> Text:
    rhos = content["mohn_rho"]
    quantity = next((name for name in ("ssb", "biomass") if _is_known(rhos.get(name))), None)
    if not content["peels_used"]:
        return Text(
            tr("No peel of the retrospective converged, so there is no Mohn's rho."), "fail"
        )
    if quantity is None:
        text = tr("This fit has no biomass, so the usual range of Mohn's rho does not apply.")
        return Text(text, "note")
    rho = round(rhos[quantity], 3)  # as it is shown
    used = tr("{used} of {count} peels", used=len(content["peels_used"]), count=content["peels"])
    basis = _basis(used, content)
    if content.get("held"):
        basis = tr("{basis}, with parameters held", basis=basis)
    values = {"quantity": in_a_sentence(quantity), "rho": decimals(rho), "basis": basis}
    if usual := content.get("pass_range"):
        inside = usual["lower"] <= rho <= usual["upper"]
        values |= {end: decimals(usual[end], 2) for end in ("lower", "upper")}
        return Text(tr(_RHO[usual["short_lived"], inside], **values), "pass" if inside else "warn")
    ranges = sum(lower <= rho <= upper for lower, upper in (LONGER_LIVED, SHORT_LIVED))
    return Text(tr(_RHO_OF_ANY_STOCK[ranges], **values), "pass" if ranges == 2 else "warn")


def _sensitivity(content: Content) -> Text:
    scenarios = content["scenarios"]
    size = "biomass" if "biomass" in content["base"] else "recruits"
    changes = [
        (entry[quantity]["change"], quantity, name)
        for name, entry in scenarios.items()
        for quantity in (size, "abc")
        if _is_sound(entry) and _is_known(entry.get(quantity, {}).get("change"))
    ]
    if not changes:
        return Text(tr("No scenario of the sensitivity analysis gave a usable fit."), "fail")
    # Halving counts as much as doubling.
    large = [row for row in changes if abs(row[0]) >= LARGE_CHANGE]
    change, quantity, name = max(large or changes, key=lambda x: abs(math.log(max(1 + x[0], 1e-9))))
    used = len({name for _, _, name in changes})
    values = {
        "basis": tr("{used} of {count} scenarios usable", used=used, count=len(scenarios)),
        "scenario": scenario_name(name, scenarios[name]),
        "quantity": in_a_sentence(quantity),
        "change": signed_percent(change),
    }
    if large:
        text = marked(
            'The results depend on the assumptions: "{scenario}" changes {quantity} by {change}, '
            "the most in the sensitivity analysis ({basis})."
        )
        return Text(tr(text, **values), "warn")
    text = marked(
        'The results hold under other assumptions: "{scenario}" changes {quantity} by {change}, '
        "the most in the sensitivity analysis ({basis})."
    )
    return Text(tr(text, **values), "pass")


def _self_test(content: Content) -> Text:
    scores = {name: row for name, row in content["quantities"].items() if _is_known(row["bias"])}
    if not scores:
        return Text(tr("No replicate of the self-test converged."), "fail")
    counts = {"used": content["replicates_used"], "count": content["replicates"]}
    basis = _basis(tr("{used} of {count} replicates", **counts), content)
    biased = [name for name, row in scores.items() if _is_biased(row)]
    covered = {name: row["coverage"] for name, row in scores.items() if _is_known(row["coverage"])}
    if not biased and covered and min(covered.values()) < _LOW_COVERAGE:
        name = min(covered, key=covered.__getitem__)
        text = tr(
            "In the self-test ({basis}), the 95% intervals of {quantity} hold the truth only "
            "{coverage} of the time.",
            basis=basis,
            quantity=in_a_sentence(name),
            coverage=percent(covered[name]),
        )
        return Text(text, "warn")
    # A VPA's early years are always right, and dilute an error in the year that advice rests on.
    last = {
        k: row["last_year_bias"] for k, row in scores.items() if _is_known(row["last_year_bias"])
    }
    if not biased and last and max(map(abs, last.values())) >= _LARGE_BIAS:
        name = max(last, key=lambda name: abs(last[name]))
        text = tr(
            "The self-test ({basis}) misses the last year's {quantity} by {bias} on average.",
            basis=basis,
            quantity=in_a_sentence(name),
            bias=signed_percent(last[name], 1),
        )
        return Text(text, "warn")
    name = max(biased or scores, key=lambda name: abs(scores[name]["bias"]))
    bias = scores[name]["bias"]
    text, tone = _bias_sentence(bool(biased), abs(bias) >= _LARGE_BIAS)
    values = {"basis": basis, "quantity": in_a_sentence(name), "bias": signed_percent(bias, 1)}
    return Text(tr(text, **values), tone)


def _bias_sentence(biased: bool, large: bool) -> tuple[str, Tone]:
    if biased:
        return marked("The self-test ({basis}) finds a bias of {bias} in {quantity}."), "warn"
    if large:
        return marked(
            "The self-test ({basis}) misses {quantity} by {bias} on average, but needs more "
            "replicates to tell that from chance."
        ), "note"
    return marked(
        "The self-test ({basis}) recovers the simulated stock: the largest bias over all years "
        "is {bias}, in {quantity}."
    ), "pass"


def _is_biased(score: Content) -> bool:
    size, error = abs(score["bias"]), score["bias_se"]
    return size >= _LARGE_BIAS and _is_known(error) and size > 2 * error


def _basis(used: str, content: Content) -> str:
    """A red refit that converged counts in the scores, so the sentence owns up to it."""
    red = sum(fit["status"] == CONVERGED and not _is_sound(fit) for fit in content["fits"])
    return tr("{basis}, {count} of them red", basis=used, count=red) if red else used


def _is_sound(fit: Content) -> bool:
    return bool(fit["status"] == CONVERGED and fit.get("verdict") != "red")


def _is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
