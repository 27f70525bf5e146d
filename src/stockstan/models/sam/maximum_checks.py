"""Reasons to doubt a maximum of SAM's likelihood."""

import numpy as np

from stockstan.engines.laplace import Maximum
from stockstan.messages import listed, verbatim
from stockstan.models.sam.search import Search, is_sd, scale_of
from stockstan.quantities import in_words

_SAME = 0.01  # objectives this close are one optimum
_VANISHING = 0.01  # an SD below this is as good as zero
_UNKNOWN = 3.0  # a standard error on the log scale; its interval spans five powers of ten


def maximum_warnings(search: Search, best: Maximum) -> list[str]:
    topics = {  # TRANSITION
        "Not converged: the H": "hessian",
        "Not converged: the g": "not_converged",
        "The search ended on ": "search_bound",
        "These SDs have run t": "search_bound",
    }
    found = [*_convergence(search, best), *_bounds(search, best), *_other_starts(best)]
    return [verbatim(text).as_("warning", topics.get(text[:20], "")) for text in found]


def maximum_notes(search: Search, best: Maximum) -> list[str]:
    notes = []
    if search.rounds_corner:
        notes.append(
            "To estimate the break point, the hockey stick's corner was rounded, by under 3% of "
            "the recruits. Reference points and projections use the sharp one."
        )
    if search.rounds_bend:
        notes.append(
            "The search failed on the bent hockey stick, so its join was rounded over a few "
            "percent of SSB. Reference points and projections use the curve as it is defined."
        )
    if count := len(best.other_objectives):
        same = sum(x < best.objective + _SAME for x in best.other_objectives)
        notes.append(f"{same} of {count} jittered starts reached the best likelihood.")
    return notes


def _convergence(search: Search, best: Maximum) -> list[str]:
    remedy = (
        "Do not use these estimates. Share or fix parameters, try `sampler.jitter: 5`, or use "
        "`--method mcmc`, whose priors can carry what the data do not."
    )
    if not best.positive_definite:
        return [
            "Not converged: the Hessian is not positive definite, so the data do not determine "
            f"{listed(map(in_words, best.flat)) if best.flat else 'every parameter'}. {remedy}"
        ]
    if best.converged and best.kinked:
        return [
            "A year's SSB lies on the hockey stick's corner, where Laplace's method is rough: the "
            "log likelihood may be 0.1 out. `--method mcmc` has no such limit."
        ]
    if not best.converged:
        worst = int(np.abs(best.gradient).argmax())
        return [
            f"Not converged: the gradient is {best.gradient[worst]:.2g} for "
            f"{in_words(search.names[worst])}. {remedy}"
        ]
    return []


def _bounds(search: Search, best: Maximum) -> list[str]:
    floors, held, loose = [], [], []
    errors = np.sqrt(np.diag(best.covariance))
    for name, h, side, error in zip(
        search.names, best.parameters, best.at_bound, errors, strict=True
    ):
        value = float(scale_of(name).to_natural(h))
        if is_sd(name) and value < _VANISHING:
            floors.append(in_words(name))
        elif side:
            held.append(f"{in_words(name)} at {value:.4g}")
        elif error > _UNKNOWN and scale_of(name).name == "log":
            loose.append(in_words(name))
    found: dict[str, list] = {
        "These SDs have run to zero: {}. The fit takes what they describe as exact, so its "
        "intervals may be too narrow. Group them with others, or fix them under `priors`.": floors,
        "The search ended on a bound for {}. The data favour a value beyond it, and the intervals "
        "take it as known. Fix it, give it a range under `priors`, or simplify the model.": held,
        "The data hardly determine {}, so intervals that rest on it are unreliable. Fix it, or "
        "use `--method mcmc` with a prior.": loose,
    }
    return [text.format(listed(names)) for text, names in found.items() if names]


def _other_starts(best: Maximum) -> list[str]:
    others = [
        x - best.objective for x in best.other_objectives if best.objective + _SAME < x < np.inf
    ]
    if not others or min(others) > 2:  # a far worse optimum is no rival
        return []
    return [
        f"A jittered start ended at another optimum, only {min(others):.2g} lower in log "
        "likelihood. The data may fit two answers; `--method mcmc` weighs them."
    ]
