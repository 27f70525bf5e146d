"""Did the estimation work?"""

import math
from collections.abc import Iterator
from dataclasses import replace

from stockstan.checks.check import Check, caution_unless, remedy, warnings_about, worded_by
from stockstan.core.language import marked
from stockstan.core.messages import phrase
from stockstan.core.quantities import in_words
from stockstan.engines import diagnostics
from stockstan.models.assessment import Assessment

CONVERGENCE = marked("Convergence")


def sampler_checks(fit: Assessment) -> Iterator[Check]:
    if fit.method == "ml":
        yield worded_by(_gradient(fit), warnings_about(fit, "not_converged"))
        yield worded_by(_hessian(fit), warnings_about(fit, "hessian"))
    elif fit.diagnostics.get("draws") and "min_ess_bulk" in fit.diagnostics:
        yield from _mixing(fit)
        yield _divergences(fit)
        yield from _trajectories(fit)
    elif not fit.converged:
        yield Check(CONVERGENCE, "fail", phrase("The estimation did not reach a solution."))
    elif fit.diagnostics and not fit.stock.config.spec.is_rule:
        yield Check(CONVERGENCE, "pass", phrase("The estimation reached a solution."))


def _mixing(fit: Assessment) -> Iterator[Check]:
    run, coords = fit.diagnostics, None if fit.draws is None else fit.draws["posterior"].indexes
    largest = phrase(
        "The largest R-hat is {rhat:.3f}, for {quantity}; it must be below {limit}.",
        rhat=run["max_rhat"] or math.inf,
        quantity=in_words(run["max_rhat_of"], coords),
        limit=diagnostics.CONVERGED_RHAT,
    )
    check = Check(CONVERGENCE, "pass" if fit.converged else "fail", largest)
    yield worded_by(check, warnings_about(fit, "not_converged"))
    least = phrase(
        "The least effective sample size (bulk ESS) is {size:,.0f}, for {quantity}; aim above "
        "{aim}.",
        size=run["min_ess_bulk"],
        quantity=in_words(run["min_ess_bulk_of"], coords),
        aim=diagnostics.PRECISE_ESS,
    )
    check = caution_unless(
        marked("Sample size"), run["min_ess_bulk"] > diagnostics.PRECISE_ESS, least
    )
    yield worded_by(check, warnings_about(fit, "sample_size"))


def _divergences(fit: Assessment) -> Check:
    name = marked("Divergences")
    count, draws = fit.diagnostics["divergences"], fit.diagnostics["draws"]
    if 0 < count <= diagnostics.FEW_DIVERGENCES * draws:
        few = phrase("{count:,} of {draws:,} draws, which is few.", count=count, draws=draws)
        return Check(name, "note", few)
    text = phrase("{count:,} of {draws:,} draws.", count=count, draws=draws)
    check = worded_by(caution_unless(name, count == 0, text), warnings_about(fit, "divergences"))
    if count <= diagnostics.MANY_DIVERGENCES * draws:
        return check
    effect = phrase(
        "With so many divergences, the estimates may be biased whatever R-hat says. Fix any SD "
        "that is close to zero."
    )
    return replace(check, tone="fail", finding=remedy(fit, check.finding, effect))


def _trajectories(fit: Assessment) -> Iterator[Check]:
    count = fit.diagnostics["max_tree_depth_hits"]
    deep = count > diagnostics.DEEP_TREES * fit.diagnostics["draws"]
    text = phrase("{count:,} draws reached the limit.", count=count)
    yield Check(marked("Tree depth"), "note" if deep else "pass", text)
    if (low := fit.diagnostics["min_ebfmi"]) is not None:
        text = phrase(
            "The lowest E-BFMI is {ebfmi:.2f}; aim above {aim}.",
            ebfmi=low,
            aim=diagnostics.LOW_EBFMI,
        )
        check = caution_unless(marked("Energy"), low >= diagnostics.LOW_EBFMI, text)
        yield worded_by(check, warnings_about(fit, "energy"))


def _gradient(fit: Assessment) -> Check:
    reached = marked(
        "The largest gradient of the log likelihood is {gradient:.1g}: the search reached a "
        "maximum."
    )
    missed = marked(
        "The largest gradient of the log likelihood is {gradient:.1g}, and the search did not end "
        "at a clear maximum."
    )
    text = phrase(reached if fit.converged else missed, gradient=fit.diagnostics["max_gradient"])
    return Check(CONVERGENCE, "pass" if fit.converged else "fail", text)


def _hessian(fit: Assessment) -> Check:
    name = marked("Hessian")
    if fit.diagnostics["positive_definite"]:
        return Check(name, "pass", phrase("It is positive definite, so there are standard errors."))
    cause = phrase("It is not positive definite: the data do not determine every parameter.")
    return Check(name, "fail", cause)
