"""Maximise the likelihood within bounds, and measure its curvature for the standard errors."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.engines.laplace.mode import Band, Curvature, Guide, Joint, Latent, Unusable
from stockstan.engines.laplace.objective import WARM_ROUNDS, Evaluation, evaluate, mode_from
from stockstan.engines.laplace.sparse import SparseJoint
from stockstan.errors import StockstanError

MOST_STEPS = 300
# The search ends when a step promises less than this fall of the objective.
SMALL_GAIN = 1e-6
MEMORY = 8


@dataclass(frozen=True)
class Bounds:
    lower: Floats
    upper: Floats

    def free(self, here: Evaluation) -> Bools:
        """The parameters that no bound holds."""
        low = (here.parameters <= self.lower) & (here.gradient > 0) | (self.lower == self.upper)
        high = (here.parameters >= self.upper) & (here.gradient < 0)
        return ~(low | high)

    def newton_point(self, here: Evaluation, hessian: Floats, radius: float) -> Floats:
        """The least of the quadratic model, within the bounds and `radius` of each parameter."""
        free, point = self.free(here), here.parameters.copy()
        if not free.any():
            return point
        low = np.maximum(self.lower - point, -radius)[free]
        high = np.minimum(self.upper - point, radius)[free]
        hessian, gradient = hessian[np.ix_(free, free)], here.gradient[free]
        step = -np.linalg.solve(hessian, gradient)
        if ((step < low) | (step > high)).any():
            root = np.linalg.cholesky(hessian).T
            step = optimize.lsq_linear(root, root @ step, (low, high), method="bvls").x
        point[free] += step
        for bound in (self.lower, self.upper):  # rounding must not leave it a hair inside
            point = np.where(np.abs(point - bound) < 1e-10, bound, point)
        return np.clip(point, self.lower, self.upper)


def search(here: Evaluation, bounds: Bounds) -> Evaluation:
    """BFGS, on top of a rough Hessian that is renewed as the parameters move.

    With quick differences it stops early where they cannot be trusted.
    """
    secants: list[tuple[Floats, Floats]] = []
    radius, anchor, rough = 1.0, here, _rough_hessian(here)
    for _ in range(MOST_STEPS):
        if np.abs(here.parameters - anchor.parameters).max(initial=0) > 0.4:
            anchor, rough, secants = here, _rough_hessian(here), secants[-MEMORY:]
        step = bounds.newton_point(here, _updated(rough, secants), radius)
        if -(step - here.parameters) @ here.gradient < 2 * SMALL_GAIN:
            break
        there, length = line_search(here, step)
        if there is None:
            if not secants:
                break
            secants = []
            continue
        move = there.parameters - here.parameters
        secants.append((move, there.gradient - here.gradient))
        longest = np.abs(move).max()
        radius = max(radius, 1.5 * longest) if length == 1 else max(longest, 0.25)
        stalled = length < 1 and here.objective - there.objective < SMALL_GAIN
        here = there
        if stalled or (isinstance(here.joint, SparseJoint) and here.delicate):
            break
    return here


def line_search(here: Evaluation, target: Floats) -> tuple[Evaluation | None, float]:
    """A lower objective on the way to `target`, if there is one, and the share of the way."""
    step = target - here.parameters
    slope, length = step @ here.gradient, 1.0
    for _ in range(12):
        there = here.moved_to(target if length == 1 else here.parameters + length * step)
        if there is None:
            length /= 3
            continue
        rise = there.objective - here.objective
        if rise < 1e-4 * length * slope:
            return there, length
        length *= float(np.clip(slope * length / (2 * (slope * length - rise)), 0.1, 0.5))
        if -slope * length < SMALL_GAIN / 10:
            break
    return None, 0.0


def _rough_hessian(here: Evaluation) -> Floats:
    try:
        return _positive(here.rough_hessian)
    except Unusable:  # at the very edge of where the density exists
        return np.eye(len(here.parameters))


def _positive(hessian: Floats) -> Floats:
    scales = np.sqrt(np.abs(np.diagonal(hessian)) + 1e-4)
    values, vectors = np.linalg.eigh(hessian / np.outer(scales, scales))
    vectors = vectors * scales[:, None]
    return (vectors * np.maximum(np.abs(values), 1e-5)) @ vectors.T


def _updated(hessian: Floats, secants: list[tuple[Floats, Floats]]) -> Floats:
    for move, change in secants:
        expected = hessian @ move
        assumed, seen = move @ expected, move @ change
        if seen < 0.2 * assumed:  # Powell's damping keeps it positive definite
            share = 0.8 * assumed / (assumed - seen)
            change, seen = share * change + (1 - share) * expected, 0.2 * assumed
        hessian = hessian + np.outer(change, change) / seen - np.outer(expected, expected) / assumed
    return _positive(hessian)


STEP = 5e-4
LONG_STEP = 0.05
ASYMMETRIC = 0.01
# Quick differences give the Hessian's rows where their objective and gradient err by under AGREES.
# Their rounding would show in a parameter whose own curvature is FAINT.
AGREES = 0.01
FAINT = 5.0
# Eigenvalues of the Hessian scaled to a unit diagonal. Forward differences err by about STEP, so
# a WEAK direction is measured again. A NULL one is within the error even then.
WEAK = 0.02
NULL = 1e-6
# A direction is also flat if it has under this share of the precision that the bounds alone give.
UNINFORMED = 1e-3


def measure(here: Evaluation, bounds: Bounds, quick: Joint) -> Curvature:
    free = bounds.free(here)
    hessian = _differences(here, _likeness(here, quick), bounds, free)
    of_bounds = 12 / (bounds.upper - bounds.lower)[free] ** 2
    scales = np.sqrt(np.abs(np.diagonal(hessian)) + of_bounds)
    values, vectors = np.linalg.eigh(hessian / np.outer(scales, scales))
    if (weak := values < WEAK).any():
        directions = np.eye(len(free))[:, free] @ (vectors[:, weak] / scales[:, None])
        step = LONG_STEP if here.kinked else 3 * STEP
        again = np.array([_central(here, each, step) for each in directions.T]) @ directions
        if np.isfinite(again).all():
            values[weak], turn = np.linalg.eigh((again + again.T) / 2)
            vectors[:, weak] = vectors[:, weak] @ turn
    least = (of_bounds / scales**2) @ vectors**2
    null = values < np.maximum(NULL, UNINFORMED * least)
    values = np.where(null, np.maximum(np.abs(values), np.maximum(least, 1e-10)), values)

    block, flat = np.ix_(free, free), np.zeros_like(free)
    repaired, covariance = np.eye(len(free)), np.zeros((len(free), len(free)))
    repaired[block] = (vectors * values) @ vectors.T * np.outer(scales, scales)
    covariance[block] = (vectors / values) @ vectors.T / np.outer(scales, scales)
    loadings = vectors[:, null] ** 2
    flat[free] = (loadings > 0.1 * loadings.max(axis=0, initial=0)).any(axis=1)
    return Curvature(repaired, covariance, free, flat)


def _likeness(here: Evaluation, quick: Joint) -> Evaluation:
    """The quick evaluation at the same point, if it proves to agree with the careful one."""
    with suppress(Unusable):
        if not here.delicate:
            like = here.by(quick)
            gaps = np.r_[like.objective - here.objective, like.gradient - here.gradient]
            if np.abs(gaps).max() < AGREES:
                return like
    return here


def _differences(here: Evaluation, like: Evaluation, bounds: Bounds, free: Bools) -> Floats:
    """Forward differences of the gradient, towards the middle of the bounds."""
    inwards = np.where(2 * here.parameters > bounds.lower + bounds.upper, -STEP, STEP)[free]
    axes = np.eye(len(free))[free]
    rows = np.zeros((len(axes), len(axes)))
    for i, axis in enumerate(axes):  # on a kink, every short step would meet the jump
        row = _central(here, axis, LONG_STEP) if here.kinked else _forward(like, axis, inwards[i])
        if like is not here and not row @ axis > FAINT:
            row = _forward(here, axis, inwards[i])
        rows[i] = row[free]
    # A step that fails, or crosses a kink, gives a row unlike its column. Try the other side, and
    # then a step so long that the jump hardly counts.
    for i in np.argsort(-_asymmetry(rows).sum(axis=1)):
        tries = [(_forward, -inwards[i]), (_central, LONG_STEP)]
        for measured, step in [(_central, 2 * LONG_STEP)] if here.kinked else tries:
            if _asymmetry(rows)[i].max() < ASYMMETRIC:
                break
            other = rows.copy()
            other[i] = measured(here, axes[i], step)[free]
            if _asymmetry(other, rows)[i].sum() < _asymmetry(rows, other)[i].sum():
                rows = other
    return np.nan_to_num(rows + rows.T) / 2  # a parameter that cannot be moved comes out flat


def _asymmetry(rows: Floats, *rivals: Floats) -> Floats:
    """As a correlation, on a scale shared with any rivals. A failed row counts as far off."""
    scales = np.sqrt(np.fmin.reduce([np.abs(np.diagonal(each)) for each in (rows, *rivals)]) + 1)
    return np.nan_to_num(np.abs(rows - rows.T) / np.outer(scales, scales), nan=1e6)


def _forward(here: Evaluation, direction: Floats, step: float) -> Floats:
    there = here.moved_to(here.parameters + step * direction)
    if there is None:
        return np.full_like(direction, np.nan)
    return (there.gradient - here.gradient) / step


def _central(here: Evaluation, direction: Floats, longest: float) -> Floats:
    step = longest / np.abs(direction).max()
    return (_forward(here, direction, step) + _forward(here, direction, -step)) / 2


@dataclass(frozen=True)
class Maximum:
    """With V the parameters' covariance and J = du*/dh, the states have Q^-1 + J V J'."""

    parameters: Floats  # (H,)
    states: Floats  # (T, K)
    objective: float  # minus the log likelihood
    gradient: Floats  # (H,), 0 where a bound holds the parameter
    at_bound: Ints  # (H,): -1 lower, 0 free, 1 upper
    covariance: Floats  # (H, H), 0 where a bound holds the parameter
    positive_definite: bool  # if not, the bounds limit the covariance in the flat directions
    flat: tuple[str, ...]  # the parameters that load on those directions
    converged: bool  # positive definite, and a small part of a standard error from the optimum
    other_objectives: tuple[float, ...]  # from the jittered starts; inf for one that failed
    seconds: float
    kinked: bool  # the mode of the states is at a kink of the density, where the objective jumps
    guide: Guide  # for the fit of a little more data
    _band: Band = field(repr=False)
    _root: Floats = field(repr=False)  # of Q
    _sensitivity: Floats = field(repr=False)  # J

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Parameters (count, H) and states (count, T, K). The normal knows nothing of bounds."""
        changes = rng.standard_normal((count, len(self.parameters))) @ self._parameter_root().T
        noise = rng.standard_normal((count, self.states.size))
        moves = self._band.correlated(self._root, noise) + changes @ self._sensitivity.T
        return self.parameters + changes, self.states + moves.reshape(count, *self.states.shape)

    def yearly_variance(self, slopes: Floats, direct: Floats | float = 0.0) -> Floats:
        """(Q, T), of quantities that each have slopes (Q, T, K) on their own step's states only.

        `direct` (Q, T, H) holds their slopes on the parameters, with the states held still.
        """
        spread = self._band.spread(self._root).reshape(-1, *self.states.shape)
        given_parameters = (np.einsum("qtk,vtk->qtv", slopes, spread) ** 2).sum(axis=-1)
        sensitivity = self._sensitivity.reshape(*self.states.shape, len(self.parameters))
        on_parameters = np.einsum("qtk,tkh->qth", slopes, sensitivity) + direct
        return given_parameters + ((on_parameters @ self._parameter_root()) ** 2).sum(axis=-1)

    def _parameter_root(self) -> Floats:
        free = np.ix_(self.at_bound == 0, self.at_bound == 0)
        root = np.zeros_like(self.covariance)
        root[free] = np.linalg.cholesky(self.covariance[free])
        return root


# Distances to the optimum in standard errors, sqrt(g'Vg), which no choice of units can change.
# Within CONVERGED, no estimate is off by over 1% of its standard error, nor the objective by 5e-5.
CONVERGED = 0.01
# At a kink Q jumps, and the objective and its gradient with it, so the gradient need not vanish.
CONVERGED_AT_KINK = 0.1
POLISHED = 1e-5
JITTER_SD = 0.5
SPARE_STARTS = 8
# A guided search is as near as one at a kink. It keeps a curvature for so many fits in a row.
GUIDED_STEPS, MOST_USES = 8, 10
UNSETTLED = 0.1  # a step up of a log SD, which hardly changes the objective while it is near zero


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
            others: list[Evaluation | None] = []
            if (guide := problem.guide) and (best := _guided(joint, problem, guide, bounds)):
                curvature, uses = guide.curvature, guide.uses + 1
            else:
                quick = _quick(joint, problem)
                first = _first_maximum(joint, quick, problem, bounds)
                starts = (_jittered(problem, rng) for _ in range(jitters))
                others += [_from(joint, quick, start, problem, bounds) for start in starts]
                best = min([first, *filter(None, others)], key=lambda found: found.objective)
                (best, curvature), uses = _polished(best, bounds, quick), 0
            sensitivity = best.sensitivity
        except Unusable as error:
            raise StockstanError(
                f"The likelihood cannot be evaluated at or near the starting values: {error}.\n"
                "Check the data for extreme values and wrong units, simplify the model, "
                "or fit it with --method mcmc."
            ) from error
    at_bound = np.where(curvature.free, 0, np.where(best.parameters <= bounds.lower, -1, 1))
    definite = not curvature.flat.any()
    limit = CONVERGED_AT_KINK if best.kinked or uses else CONVERGED
    return Maximum(
        parameters=best.parameters,
        states=best.states.reshape(problem.states.shape),
        objective=best.objective,
        gradient=np.where(curvature.free, best.gradient, 0.0),
        at_bound=at_bound,
        covariance=curvature.covariance,
        positive_definite=definite,
        flat=tuple(compress(problem.names, curvature.flat)),
        converged=definite and curvature.distance(best.gradient) < limit,
        other_objectives=tuple(np.inf if found is None else found.objective for found in others),
        seconds=time.perf_counter() - began,
        kinked=best.kinked,
        guide=Guide(problem.names, best.parameters, curvature, uses),
        _band=joint.band,
        _root=best.root,
        _sensitivity=sensitivity,
    )


def _guided(joint: Joint, problem: Latent, guide: Guide, bounds: Bounds) -> Evaluation | None:
    """A few steps under the earlier curvature, which takes most of a fit's time to measure.

    None unless they come near the optimum, with the same parameters held by their bounds.
    """
    curvature, secants = guide.curvature, list[tuple[Floats, Floats]]()
    if list(guide.names) != list(problem.names) or curvature.flat.any() or guide.uses >= MOST_USES:
        return None
    try:
        here = evaluate(
            joint, np.clip(guide.parameters, bounds.lower, bounds.upper), problem.states
        )
    except Unusable:
        return None
    for _ in range(GUIDED_STEPS):
        target = bounds.newton_point(here, _updated(curvature.hessian, secants), 1.0)
        rising = (target - here.parameters).max(initial=0) > UNSETTLED
        if curvature.distance(here.gradient) < CONVERGED_AT_KINK and not rising:
            return here if np.array_equal(bounds.free(here), curvature.free) else None
        if (there := line_search(here, target)[0]) is None:
            return None
        secants.append((there.parameters - here.parameters, there.gradient - here.gradient))
        here = there
    return None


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


def _quick(joint: Joint, problem: Latent) -> Joint:
    try:
        return SparseJoint(joint, np.r_[problem.start, problem.states.ravel()])
    except Unusable:
        return joint


def _first_maximum(joint: Joint, quick: Joint, problem: Latent, bounds: Bounds) -> Evaluation:
    """From the start or, failing that, from the first point near it that works."""
    start = np.clip(problem.start, problem.lower, problem.upper)
    try:
        return _climb(joint, quick, start, problem, bounds)
    except Unusable:
        rng = np.random.default_rng(0)
        for _ in range(SPARE_STARTS if len(start) else 0):
            if found := _from(joint, quick, _jittered(problem, rng), problem, bounds):
                return found
        raise


def _from(
    joint: Joint, quick: Joint, start: Floats, problem: Latent, bounds: Bounds
) -> Evaluation | None:
    try:
        return _climb(joint, quick, start, problem, bounds)
    except Unusable:
        return None


def _climb(
    joint: Joint, quick: Joint, start: Floats, problem: Latent, bounds: Bounds
) -> Evaluation:
    """Search, and go on from a better mode if the states' own start now leads to one.

    Each mode is found from the last, so a false one taken under poor parameters could persist.
    """
    try:
        here = evaluate(quick, start, problem.states)
        here = (here if here.delicate else search(here, bounds)).by(joint)
    except Unusable:
        here = evaluate(joint, start, problem.states)
    for _ in range(3):
        here = search(here, bounds)
        try:
            guide = joint if here.delicate else quick
            afresh = mode_from(guide, here.parameters, problem.states, WARM_ROUNDS)
            if afresh.density < here.mode.density + 1e-3:
                break
            here = evaluate(joint, here.parameters, afresh.point[joint.first_state :])
        except Unusable:
            break
    return here


def _polished(here: Evaluation, bounds: Bounds, quick: Joint) -> tuple[Evaluation, Curvature]:
    """Newton's steps on the true Hessian, which is measured again if they go far."""
    for _ in range(4):
        curvature, measured = measure(here, bounds, quick), here
        for _ in range(6):
            if curvature.distance(here.gradient) < POLISHED:
                break
            if (there := _newton_step(here, curvature, bounds)) is None:
                break
            here = there
        here = _onto_bounds(here, curvature, bounds)
        move = here.parameters - measured.parameters
        same_bounds = np.array_equal(bounds.free(here), curvature.free)
        if same_bounds and np.abs(move).max(initial=0) < 0.005:
            return here, curvature
        here = search(here, bounds)
    return here, measure(here, bounds, quick)


def _onto_bounds(here: Evaluation, curvature: Curvature, bounds: Bounds) -> Evaluation:
    """An SD that runs to zero gains so little at the end that it may stop short of its floor."""
    downhill = np.where(here.gradient > 0, bounds.lower, bounds.upper)
    short = curvature.flat & (np.abs(downhill - here.parameters) < 1)
    there = here.moved_to(np.where(short, downhill, here.parameters)) if short.any() else None
    return there if there and there.objective < here.objective else here


def _newton_step(here: Evaluation, curvature: Curvature, bounds: Bounds) -> Evaluation | None:
    target = bounds.newton_point(here, curvature.hessian, 1.0)
    distance = curvature.distance(here.gradient)
    if distance > CONVERGED:
        return line_search(here, target)[0]
    # So near, the objective changes by little more than its noise, and the gradient is the judge.
    there = here.moved_to(target)
    if there is None or there.objective > here.objective + 1e-4:
        return None
    return there if curvature.distance(there.gradient) < distance else None
