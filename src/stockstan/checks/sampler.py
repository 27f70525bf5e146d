"""Did the estimation work?"""

from collections.abc import Iterator

from stockstan.checks.check import Check, caution_unless, remedy, worded_by
from stockstan.checks.wording import coords_of, readable_warnings
from stockstan.engines.convergence import (
    CONVERGED_RHAT,
    DEEP_TREES,
    FEW_DIVERGENCES,
    LOW_EBFMI,
    MANY_DIVERGENCES,
    PRECISE_ESS,
)
from stockstan.formats import number
from stockstan.models.assessment import Assessment
from stockstan.quantities import in_words

CONVERGENCE = "Convergence"

# How the warnings begin that say the same as a check.
_WARNINGS = {
    CONVERGENCE: ("Not converged: R-hat is ", "Not converged: the gradient is "),
    "Sample size": ("The effective sample size is only ", "The quick run stopped at its cap "),
    "Energy": ("E-BFMI is ",),
    "Hessian": ("Not converged: the Hessian ",),
}


def sampler_checks(fit: Assessment) -> Iterator[Check]:
    warnings = readable_warnings(fit)
    for check in _checks(fit):
        yield worded_by(check, warnings, *_WARNINGS.get(check.name, ()))


def _checks(fit: Assessment) -> Iterator[Check]:
    run = fit.diagnostics
    if fit.method == "ml":
        yield from _maximum(fit)
        return
    if not run.get("draws") or "min_ess_bulk" not in run:
        if not fit.converged:
            yield Check(CONVERGENCE, "fail", "The estimation did not reach a solution.")
        elif run:
            yield Check(CONVERGENCE, "pass", "The estimation reached a solution.")
        return
    worst, of = (in_words(run[key], coords_of(fit)) for key in ("max_rhat_of", "min_ess_bulk_of"))
    rhat = f"The largest R-hat is {number(run['max_rhat'], 4)}, for {worst}"
    text = f"{rhat}; it must be below {CONVERGED_RHAT}."
    yield Check(CONVERGENCE, "pass" if fit.converged else "fail", text)
    size = run["min_ess_bulk"]
    least = f"The least effective sample size (bulk ESS) is {size:,.0f}, for {of}"
    yield caution_unless("Sample size", size > PRECISE_ESS, f"{least}; aim above {PRECISE_ESS}.")
    yield _divergences(fit, run["divergences"], run["draws"])
    count = run["max_tree_depth_hits"]
    deep = count > DEEP_TREES * run["draws"]
    yield Check("Tree depth", "note" if deep else "pass", f"{count:,} draws reached the limit.")
    if (energy := run["min_ebfmi"]) is not None:
        lowest = f"The lowest E-BFMI is {energy:.2f}; aim above {LOW_EBFMI}."
        yield caution_unless("Energy", energy >= LOW_EBFMI, lowest)


def _maximum(fit: Assessment) -> Iterator[Check]:
    text = f"The largest gradient of the log likelihood is {fit.diagnostics['max_gradient']:.1g}"
    definite = fit.diagnostics["positive_definite"]
    if fit.converged:
        yield Check(CONVERGENCE, "pass", f"{text}: the search reached a maximum.")
    else:
        yield Check(CONVERGENCE, "fail", f"{text}, and the search did not end at a clear maximum.")
    if definite:
        yield Check("Hessian", "pass", "It is positive definite, so there are standard errors.")
    else:
        cause = "It is not positive definite: the data do not determine every parameter."
        yield Check("Hessian", "fail", f"{cause} Share or fix those that the warning names.")


def _divergences(fit: Assessment, count: int, draws: int) -> Check:
    name, text = "Divergences", f"{count:,} of {draws:,} draws"
    warnings = tuple(w for w in readable_warnings(fit) if w.startswith(f"{text} ("))
    if count > MANY_DIVERGENCES * draws:
        cause = (
            f"{text} ({count / draws:.0%}) diverged: the sampler cannot enter part of the "
            "posterior, so the estimates may be biased whatever R-hat says."
        )
        advice = "Raise `sampler.target_accept`, and fix any SD that is close to zero."
        if warnings:  # its last sentence gives the value to try
            advice = f"{warnings[0].rpartition('. ')[2]} Fix any SD that is close to zero."
        return Check(name, "fail", f"{cause} {remedy(fit, advice)}", warnings)
    if 0 < count <= FEW_DIVERGENCES * draws:
        return Check(name, "note", f"{text}, which is few.")
    return worded_by(caution_unless(name, count == 0, f"{text}."), warnings, text)
