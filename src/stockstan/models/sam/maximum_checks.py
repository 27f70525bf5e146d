"""Warnings and notes on a maximum of SAM's likelihood."""

from collections.abc import Iterator

import numpy as np

from stockstan.engines.laplace import Maximum
from stockstan.messages import Message, listed, note, phrase, warning
from stockstan.models.priors import variable_name
from stockstan.models.sam.search import Search, is_sd, scale_of
from stockstan.quantities import in_words

_SAME = 0.01  # objectives this close are one optimum
_VANISHING = 0.01  # an SD below this is as good as zero
_UNKNOWN = 3.0  # a standard error on the log scale; its interval spans five powers of ten


def maximum_warnings(search: Search, best: Maximum) -> tuple[Message, ...]:
    return (*_convergence(search, best), *_bounds(search, best), *_other_starts(best))


def maximum_notes(search: Search, best: Maximum) -> Iterator[Message]:
    if search.rounds_corner:
        yield note(
            "rounded_curve",
            "To estimate the break point, the hockey stick's corner was rounded, by under 3% of "
            "the recruits. Reference points and projections use the sharp one.",
        )
    if search.rounds_bend:
        yield note(
            "rounded_curve",
            "The search failed on the bent hockey stick, so its join was rounded over a few "
            "percent of SSB. Reference points and projections use the curve as it is defined.",
        )
    if count := len(best.other_objectives):
        same = sum(x < best.objective + _SAME for x in best.other_objectives)
        yield note(
            "jitter",
            "{same} of {count} jittered starts reached the best likelihood.",
            same=same,
            count=count,
        )


def _convergence(search: Search, best: Maximum) -> Iterator[Message]:
    remedy = phrase(
        "Do not use these estimates. Share or fix parameters, try `sampler.jitter: 5`, or use "
        "`--method mcmc`, whose priors can carry what the data do not."
    )
    if not best.positive_definite:
        flat = listed(map(in_words, best.flat)) if best.flat else phrase("every parameter")
        yield warning(
            "hessian",
            "Not converged: the Hessian is not positive definite, so the data do not determine "
            "{names}. {remedy}",
            names=flat,
            remedy=remedy,
        )
    elif not best.converged:
        worst = int(np.abs(best.gradient).argmax())
        yield warning(
            "not_converged",
            "Not converged: the gradient is {gradient:.2g} for {name}. {remedy}",
            gradient=best.gradient[worst],
            name=in_words(search.names[worst]),
            remedy=remedy,
        )
    elif best.kinked:
        yield warning(
            "kink",
            "A year's SSB lies on the hockey stick's corner, where Laplace's method is rough: the "
            "log likelihood may be 0.1 out. `--method mcmc` has no such limit.",
        )


def _bounds(search: Search, best: Maximum) -> Iterator[Message]:
    floors, held, loose = {}, {}, {}
    each = zip(search.names, best.parameters, best.at_bound, np.diag(best.covariance), strict=True)
    for name, h, side, variance in each:
        value = float(scale_of(name).to_natural(h))
        if is_sd(name) and value < _VANISHING:
            floors[name] = in_words(name)
        elif side:
            held[name] = phrase("{name} at {value:.4g}", name=in_words(name), value=value)
        elif variance > _UNKNOWN**2 and scale_of(name).name == "log":
            loose[name] = in_words(name)
    if floors:
        yield warning(
            "search_bound",
            "These SDs have run to zero: {names}. The fit takes what they describe as exact, so "
            "its intervals may be too narrow. Group them with others, or fix them under `priors`.",
            **_naming(floors),
        )
    if held:
        yield warning(
            "search_bound",
            "The search ended on a bound for {names}. The data favour a value beyond it, and the "
            "intervals take it as known. Fix it, give it a range under `priors`, or simplify the "
            "model.",
            **_naming(held),
        )
    if loose:
        yield warning(
            "undetermined",
            "The data hardly determine {names}, so intervals that rest on it are unreliable. Fix "
            "it, or use `--method mcmc` with a prior.",
            **_naming(loose),
        )


def _naming(words: dict[str, Message]) -> dict[str, object]:
    """`parameters` has their keys in the results, for code that reads the warning."""
    return {"names": listed(words.values()), "parameters": list(map(variable_name, words))}


def _other_starts(best: Maximum) -> Iterator[Message]:
    gaps = [x - best.objective for x in best.other_objectives if x > best.objective + _SAME]
    if gaps and min(gaps) <= 2:  # a far worse optimum is no rival
        yield warning(
            "other_optimum",
            "A jittered start ended at another optimum, only {gap:.2g} lower in log likelihood. "
            "The data may fit two answers; `--method mcmc` weighs them.",
            gap=min(gaps),
        )
