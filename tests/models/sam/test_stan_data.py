"""Both Stan programs must state the model's own density, whatever coordinates they work in."""

from dataclasses import replace

import numpy as np
import pytest
import stanli
from sam_density import CASES, WEIGHT, M, case_of, joint_density
from sam_stocks import program_of, simulated, stock_of

from stockstan.biology.recruitment import Curve
from stockstan.engines import embedded
from stockstan.models.sam.ml import Search
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.sampler_data import OUTPUT
from stockstan.models.sam.stan_data import CURVES


def at_points(model, points):
    """Stan's variables at unconstrained points: one step of no length from each."""
    still = {"warmup": 0, "adapt_engaged": False, "step_size": 1e-300, "max_depth": 1}
    fit = model.sample(
        chains=len(points), inits=points, samples=1, parallel_chains=1, refresh=0, **still
    )
    return {name: fit[name] for name in OUTPUT}


def first_draw(posterior):
    return (
        {name: x[0] for name, x in posterior.values.items()},
        posterior.numbers[0],
        posterior.f[0],
    )


def log_prior(parameters, p):
    total = 0
    for name, prior in parameters.priors.items():
        if not prior.is_fixed:
            own = parameters.centred.get(name)
            factor = np.exp(own.log_reference * (p[own.exponent] - own.base)) if own else 1
            total += prior.log_density(p[name] * factor) + np.log(factor)
    return total


@pytest.mark.parametrize("name", CASES)
def test_the_sampled_density_is_the_plain_model_times_the_priors_and_the_jacobian(name):
    case, stock = case_of(name)
    program = program_of(stock)
    layout = program.layout
    model, rng = embedded.load("sam", program.data()), np.random.default_rng(1)
    free = [name for name, prior in layout.parameters.priors.items() if not prior.is_fixed]
    gaps, step = [], 1e-5
    for _ in range(3):
        point = model.unconstrain(program.start(rng))
        moves = step * np.eye(len(point))
        draws = at_points(model, np.vstack([point, point + moves, point - moves]))
        posterior = Posterior.from_stan(layout, **draws)
        states = [draws[x][:, 1:].reshape(len(posterior.f), -1) for x in ("log_n", "log_f")]
        natural = np.column_stack([*map(posterior.values.get, free), *states])
        forward, backward = np.split(natural[1:], 2)
        _, log_jacobian = np.linalg.slogdet((forward - backward) / (2 * step))
        p, n, f = first_draw(posterior)
        plain = joint_density(stock, case, p, n, f) + log_prior(layout.parameters, p)
        gaps.append(model.log_prob_grad(point)[0] - plain - log_jacobian)
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize("name", CASES)
def test_the_maps_keep_within_the_bounds_that_the_model_block_states(name):
    data = program_of(case_of(name)[1]).data()
    plain, checked = (embedded.load("sam", data | {"check_bounds": x}) for x in (0, 1))
    for point in np.random.default_rng(1).normal(0, 1, (5, plain.n_unconstrained)):
        assert checked.log_prob_grad(point)[0] == plain.log_prob_grad(point)[0]


def near_the_start(stock):
    """The plain program, a point of it, and that point as a posterior of one draw."""
    search, rng = Search(program_of(stock).layout), np.random.default_rng(1)
    problem = search.problem()
    h, states = rng.normal(problem.start, 0.3), rng.normal(problem.states, 0.1)
    log_n, log_f = states[None, :, :5], states[None, :, 5:]
    posterior = Posterior.from_stan(search.layout, search.theta(h[None]), log_n, log_f)
    return embedded.load(problem.program, problem.data), np.append(h, states), posterior


@pytest.mark.parametrize("name", CASES)
def test_the_density_for_maximum_likelihood_is_the_plain_model_with_every_constant(name):
    case, stock = case_of(name)
    model, point, posterior = near_the_start(stock)
    expected = joint_density(stock, case, *first_draw(posterior))
    assert model.log_prob_grad(point)[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_each_saved_log_likelihood_is_that_of_its_observation_given_the_others(name):
    """So moving one observation changes it as much as it changes the joint density."""
    case, stock = case_of(name)
    table, kept = stock.tables["indices"], stock.tables["indices"]["value"] > 0
    posterior = near_the_start(stock)[2]
    fitted = posterior.index()
    for row in table[kept].iloc[[1, -1]].itertuples():
        moved = table.assign(value=table["value"] * np.where(table.index == row.Index, 2, 1))
        other = replace(stock, tables={**stock.tables, "indices": moved})
        change = np.diff([joint_density(s, case, *first_draw(posterior)) for s in (stock, other)])
        own = (fitted.rows["observed"] == row.value).to_numpy()
        refitted = replace(
            fitted, rows=fitted.rows.assign(observed=fitted.rows["observed"] * (1 + own))
        )
        found = (refitted.log_density() - fitted.log_density())[0, own]
        np.testing.assert_allclose(found, change, rtol=1e-7)


def test_without_survival_error_cohorts_decline_exactly():
    program = program_of(stock_of(overrides={"sam.survival_sd": 0}))
    model = embedded.load("sam", program.data())
    point = model.unconstrain(program.start(np.random.default_rng(1)))
    draws = at_points(model, [point])
    _, n, f = first_draw(Posterior.from_stan(program.layout, **draws))
    alive = (n * np.exp(-f - M))[:-1]
    np.testing.assert_allclose(n[1:, 1:], np.column_stack([alive[:, :3], alive[:, 3:].sum(axis=1)]))
    np.testing.assert_array_equal(f[:, -1], f[:, -2])
    assert np.isfinite(model.log_prob_grad(point)[1]).all()


def test_the_density_does_not_depend_on_units():
    tables, overrides = simulated().tables, {"indices.cpue.power": "estimate"}
    other = {
        "catch_at_age": tables["catch_at_age"] * [1, *[1000] * 5],
        "biology": tables["biology"].assign(weight=WEIGHT * 1000),
        "indices": tables["indices"].assign(value=tables["indices"]["value"] * 37),
    }
    units = {"units": {"catch": "kt", "weight": "g", "numbers": "fish"}}
    programs = (
        program_of(stock_of(tables, overrides)),
        program_of(stock_of(other, overrides | units)),
    )
    gradients = []
    for program in programs:
        model = embedded.load("sam", program.data())
        start = program.start(np.random.default_rng(1))
        gradients.append(model.log_prob_grad(model.unconstrain(start))[1])
    np.testing.assert_allclose(*gradients, rtol=1e-6, atol=1e-6)


@pytest.fixture(scope="module")
def log_shape(repo):
    functions = (repo / "stan" / "model/sam.stan").read_text(encoding="utf-8")
    return stanli.Function("log_recruitment_shape", stan_code=f"functions {{\n{functions}\n}}")


@pytest.mark.parametrize("curve", CURVES[1:5])
def test_stan_recruitment_curves_equal_numpy(log_shape, curve):
    ssb = np.array([1e-3, 5, 49.9, 50, 50.1, 400])
    found = log_shape(log_ssb=np.log(ssb), curve=CURVES.index(curve), scale=50.0, bend=1.7)
    np.testing.assert_allclose(np.exp(found), Curve(curve, 1.0, 50.0, 1.7).recruits(ssb))


def test_a_sharp_bend_is_a_hockey_stick_and_a_slight_one_constant_recruitment(log_shape):
    ssb = np.array([5.0, 25, 80])
    sharp, slight = (
        log_shape(log_ssb=np.log(ssb), curve=4, scale=50.0, bend=k) for k in (1e2, 1e-9)
    )
    np.testing.assert_allclose(np.exp(sharp), [5, 25, 50])
    np.testing.assert_allclose(np.exp(slight), 50)
