import numpy as np
import pytest
from sam_density import case_of, errors
from sam_stocks import program_of
from scipy import linalg

from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.residuals import one_step_residuals


@pytest.mark.parametrize("name", ["ar1 errors", "timing, groups and gaps"])
def test_the_filter_equals_conditioning_the_whole_linearised_model(name):
    """The second has recruits of age 0, which follow their own year's SSB."""
    case, stock = case_of(name)
    layout = program_of(stock).layout
    guess, ages = layout.parameters.guess, case["f_ages"]
    states = np.log(np.hstack([guess.numbers, guess.fishing_mortality[:, ages]]))
    p = {
        name: 0.3 if prior.a == 0 or "uniform" in prior.family else np.exp(prior.a)
        for name, prior in layout.parameters.priors.items()
    }
    p |= {"break_point": 5000.0}

    def natural(u):
        f = np.exp(u[:, 5:])
        return np.exp(u[:, :5]), f[:, np.minimum(np.arange(5), len(ages) - 1)]

    def gaps(flat):
        """The errors of every step and observation."""
        u = flat.reshape(states.shape)
        n, f = natural(u)
        spawners = n * [0, 0.15, 0.6, 0.9, 1.4] * np.exp(-case["pf"] * f - case["pm"] * 0.3)
        ssb, alive = spawners.sum(axis=1), (n * np.exp(-f - 0.3))[:-1]
        recruits = [
            case["recruits"](p, ssb[max(y - case["first_age"], 0)], 0, 0) for y in range(1, len(n))
        ]
        expected = np.column_stack([recruits, alive[:, :3], alive[:, 3:].sum(axis=1), f[:-1, ages]])
        rows = errors(stock, case, p, n, f, spawners)
        return np.concatenate([u[0] - states[0], (u[1:] - np.log(expected)).ravel()]), rows

    steps, rows = gaps(states.ravel())
    nudged = [gaps(states.ravel() + 1e-6 * e) for e in np.eye(states.size)]
    of_steps = np.array([(s - steps) / 1e-6 for s, _ in nudged]).T
    of_means = np.array([(rows["error"] - r["error"]) / 1e-6 for _, r in nudged]).T @ np.linalg.inv(
        of_steps
    )
    sd_f = np.array([p[x] for x in case["sigma_f"]])
    walk = np.outer(sd_f, sd_f) * case["correlation"](p, np.abs(np.subtract.outer(ages, ages)))
    step = linalg.block_diag(np.diag([p[x] ** 2 for x in ["sigma_r", *case["survival"]]]), walk)
    process = linalg.block_diag(100 * np.eye(len(step)), *[step] * (len(states) - 1))
    covariance = of_means @ process @ of_means.T
    for (fleet, _), own in rows.groupby(["fleet", "year"]):
        correlation = case["errors"](p, fleet)[np.ix_(own["age"], own["age"])]
        covariance[np.ix_(own.index, own.index)] += np.outer(own["sd"], own["sd"]) * correlation
    order = rows.assign(rank=rows["fleet"].map(["catch", *stock.index_names].index))
    order = order.sort_values(["year", "rank", "age"]).index
    root = np.linalg.cholesky(covariance[np.ix_(order, order)])
    expected = np.linalg.solve(root, (rows["error"] + of_means @ steps)[order])
    values = {name: np.array([x]) for name, x in p.items()}
    centre = Posterior(
        stock, layout.design, layout.parameters, values, *(x[None] for x in natural(states))
    )
    found = one_step_residuals(centre)
    later = (rows["year"][order] > 2020).to_numpy()
    np.testing.assert_allclose(
        np.sort(found[np.isfinite(found)]), np.sort(expected[later]), atol=2e-3
    )
