"""What an evaluation of one fit found, in one sentence."""

from stockstan.evaluation.conclusions import conclude
from stockstan.evaluation.execution.executor import CONVERGED
from stockstan.evaluation.result import OF_ONE_FIT, EvaluationResult
from stockstan.formats import decimals, lowered, percent
from stockstan.language import marked, tr
from stockstan.quantities import name_of
from stockstan.report.blocks import Text
from stockstan.report.evaluation.words import signed_percent

_USED = {
    "retro": marked("{used} of {count} peels"),
    "sensitivity": marked("{used} of {count} scenarios usable"),
    "self_test": marked("{used} of {count} replicates"),
}
_SENTENCES = {
    "red_base": marked("This evaluation starts from a red fit, and cannot be trusted."),
    "no_peel": marked("No peel of the retrospective converged, so there is no Mohn's rho."),
    "no_biomass": marked(
        "This fit has no biomass, so the usual range of Mohn's rho does not apply."
    ),
    "usual_rho": marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), within the usual range of {lower} to "
        "{upper} for {stock}."
    ),
    "large_rho": marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), outside the usual range of {lower} to "
        "{upper} for {stock}."
    ),
    "no_scenario": marked("No scenario of the sensitivity analysis gave a usable fit."),
    "large_change": marked(
        'The results depend on the assumptions: "{scenario}" changes {quantity} by {change}, '
        "the most in the sensitivity analysis ({basis})."
    ),
    "small_change": marked(
        'The results hold under other assumptions: "{scenario}" changes {quantity} by {change}, '
        "the most in the sensitivity analysis ({basis})."
    ),
    "no_replicate": marked("No replicate of the self-test converged."),
    "bias": marked("The self-test ({basis}) finds a bias of {bias} in {quantity}."),
    "low_coverage": marked(
        "In the self-test ({basis}), the 95% intervals of {quantity} hold the truth only "
        "{coverage} of the time."
    ),
    "last_year_bias": marked(
        "The self-test ({basis}) misses the last year's {quantity} by {bias} on average."
    ),
    "possible_bias": marked(
        "The self-test ({basis}) misses {quantity} by {bias} on average, but needs more "
        "replicates to tell that from chance."
    ),
    "small_bias": marked(
        "The self-test ({basis}) recovers the simulated stock: the largest bias over all years "
        "is {bias}, in {quantity}."
    ),
}


def conclusion(evaluation: EvaluationResult) -> Text | None:
    """`compare` and `batch` have none."""
    if evaluation.kind not in OF_ONE_FIT:
        return None
    found = conclude(evaluation)
    fields = {
        "basis": _basis(evaluation, found.used),
        "quantity": lowered(name_of(found.quantity)),
        "scenario": found.scenario and evaluation.name_of(found.scenario),
        "rho": decimals(found.value),
        "change": signed_percent(found.value),
        "bias": signed_percent(found.value, 1),
        "coverage": percent(found.value),
    }
    if usual := evaluation.summary.get("pass_range"):
        fields |= {end: decimals(usual[end], 2) for end in ("lower", "upper")}
        short, longer = tr("a short-lived stock"), tr("a longer-lived stock")
        fields["stock"] = short if usual["short_lived"] else longer
    return Text(tr(_SENTENCES[found.topic], **fields), found.tone)


def _basis(evaluation: EvaluationResult, used: int) -> str:
    """A red peel or replicate that converged counts in the scores, so the sentence says so."""
    basis = tr(_USED[evaluation.kind], used=used, count=len(evaluation.fits) - 1)
    red = sum(f["status"] == CONVERGED and f["name"] in evaluation.red for f in evaluation.fits)
    if red and evaluation.kind != "sensitivity":
        basis = tr("{basis}, {count} of them red", basis=basis, count=red)
    held = evaluation.summary.get("held")
    return tr("{basis}, with parameters held", basis=basis) if held else basis
