"""From the starts to a checked maximum."""

import time
from itertools import compress

import numpy as np
from threadpoolctl import threadpool_limits

from stockstan.arrays import Floats
from stockstan.engines.laplace.curvature import Curvature, measure
from stockstan.engines.laplace.joint import Joint, Latent, Unusable
from stockstan.engines.laplace.maximum import Maximum
from stockstan.engines.laplace.objective import WARM_ROUNDS, Evaluation, evaluate
from stockstan.engines.laplace.search import Bounds, line_search, search
from stockstan.errors import StockstanError

# Distances to the optimum in standard errors, sqrt(g'Vg), which no choice of units can change.
# Within CONVERGED, no estimate is off by over 1% of its standard error, nor the objective by 5e-5.
CONVERGED = 0.01
# At a kink Q jumps, and the objective and its gradient with it, so the gradient need not vanish.
CONVERGED_AT_KINK = 0.1
POLISHED = 1e-5
JITTER_SD = 0.5
SPARE_STARTS = 8


def maximise(problem: Latent, jitters: int = 0, rng: np.random.Generator | None = None) -> Maximum:
    """The best of the maxima reached from the start and from `jitters` random starts near it."""
    began = time.perf_counter()
    _check(problem)
    joint = Joint(problem)
    bounds = Bounds(np.asarray(problem.lower, float), np.asarray(problem.upper, float))
    rng = np.random.default_rng(0) if rng is None else rng
    # Overflow at a wild trial point is expected, and is caught as a failed evaluation.
    with threadpool_limits(1), np.errstate(all="ignore"):
        try:
            first = _climb(_first_evaluation(joint, problem), problem, bounds)
            others = [
                _from(joint, _jittered(problem, rng), problem, bounds) for _ in range(jitters)
            ]
            best = min([first, *filter(None, others)], key=lambda found: found.objective)
            best, curvature = _polished(best, bounds)
            sensitivity = best.sensitivity
        except Unusable as error:
            raise StockstanError(
                f"The likelihood cannot be evaluated at or near the starting values: {error}.\n"
                "Check the data for extreme values and wrong units, simplify the model, "
                "or fit it with --method mcmc."
            ) from error
    at_bound = np.where(curvature.free, 0, np.where(best.parameters <= bounds.lower, -1, 1))
    definite = not curvature.flat.any()
    limit = CONVERGED_AT_KINK if best.kinked else CONVERGED
    return Maximum(
        parameters=best.parameters,
        states=best.states.reshape(problem.states.shape),
        objective=best.objective,
        gradient=np.where(curvature.free, best.gradient, 0.0),
        at_bound=at_bound,
        covariance=curvature.covariance,
        positive_definite=definite,
        flat=tuple(compress(problem.names, curvature.flat)),
        converged=definite and curvature.distance(best) < limit,
        other_objectives=tuple(np.inf if found is None else found.objective for found in others),
        seconds=time.perf_counter() - began,
        kinked=best.kinked,
        _band=joint.band,
        _root=best.root,
        _sensitivity=sensitivity,
    )


def _check(problem: Latent) -> None:
    if len({len(problem.start), len(problem.lower), len(problem.upper), len(problem.names)}) > 1:
        raise ValueError("start, lower, upper and names must have one entry for each parameter")
    for name, lower, upper in zip(problem.names, problem.lower, problem.upper, strict=True):
        if not -np.inf < lower <= upper < np.inf:
            raise ValueError(f"the bounds of {name} must be finite and in order: {lower}, {upper}")


def _jittered(problem: Latent, rng: np.random.Generator) -> Floats:
    """Reflected at the bounds, so that starts do not gather on them."""
    point = np.clip(problem.start, problem.lower, problem.upper)
    point = point + rng.normal(0, JITTER_SD, len(point))
    inside = np.clip(point, problem.lower, problem.upper)
    return np.clip(2 * inside - point, problem.lower, problem.upper)


def _first_evaluation(joint: Joint, problem: Latent) -> Evaluation:
    """At the start or, failing that, at the first point near it that works."""
    try:
        return evaluate(joint, np.clip(problem.start, problem.lower, problem.upper), problem.states)
    except Unusable:
        rng = np.random.default_rng(0)
        for _ in range(SPARE_STARTS if len(problem.start) else 0):
            try:
                return evaluate(joint, _jittered(problem, rng), problem.states)
            except Unusable:
                continue
        raise


def _from(joint: Joint, start: Floats, problem: Latent, bounds: Bounds) -> Evaluation | None:
    try:
        return _climb(evaluate(joint, start, problem.states), problem, bounds)
    except Unusable:
        return None


def _climb(here: Evaluation, problem: Latent, bounds: Bounds) -> Evaluation:
    """Search, and go on from a better mode if the states' own start now leads to one.

    Each mode is found from the last, so a false one taken under poor parameters could persist.
    """
    for _ in range(3):
        here = search(here, bounds)
        try:
            afresh = evaluate(here.joint, here.parameters, problem.states, WARM_ROUNDS)
        except Unusable:
            break
        if afresh.mode.density < here.mode.density + 1e-3:
            break
        here = afresh
    return here


def _polished(here: Evaluation, bounds: Bounds) -> tuple[Evaluation, Curvature]:
    """Newton's steps on the true Hessian, which is measured again if they go far."""
    for _ in range(4):
        curvature, measured = measure(here, bounds), here
        for _ in range(6):
            if curvature.distance(here) < POLISHED:
                break
            if (there := _newton_step(here, curvature, bounds)) is None:
                break
            here = there
        move = here.parameters - measured.parameters
        same_bounds = np.array_equal(bounds.free(here), curvature.free)
        if same_bounds and np.abs(move).max(initial=0) < 0.005:
            return here, curvature
        here = search(here, bounds)
    return here, measure(here, bounds)


def _newton_step(here: Evaluation, curvature: Curvature, bounds: Bounds) -> Evaluation | None:
    target = bounds.newton_point(here, curvature.hessian, 1.0)
    distance = curvature.distance(here)
    if distance > CONVERGED:
        return line_search(here, target)[0]
    # So near, the objective changes by little more than its noise, and the gradient is the judge.
    there = here.moved_to(target)
    if there is None or there.objective > here.objective + 1e-4:
        return None
    return there if curvature.distance(there) < distance else None
