"""The Stan program samples transformed states. Its density must still be the model's own."""

import numpy as np
import pandas as pd
import pytest
import stanli
from sam_stocks import program_of, simulated, stock_of
from scipy import stats

from stockstan.biology.recruitment import Curve
from stockstan.engines import embedded
from stockstan.models.sam.problem import CURVES

WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.4])
MATURITY = np.array([0, 0.5, 1, 1, 1])
M = 0.3


def at_points(model, points):
    """Stan's variables at unconstrained points: one step of no length from each."""
    still = {"warmup": 0, "adapt_engaged": False, "step_size": 1e-300, "max_depth": 1}
    fit = model.sample(
        chains=len(points), inits=points, samples=1, parallel_chains=1, refresh=0, **still
    )
    return {name: fit[name] for name in ("hyper", "log_level", "log_n", "log_f")}


def plain_density(program, case, p, n, f):
    """The equations of docs/sam.md, over the parameters `p` and later years' log N and log F."""
    tables, first = program.stock.tables, program.stock.tables["catch_at_age"].index[0]
    z, normal = f + M, stats.norm.logpdf
    spawners = n * WEIGHT * MATURITY * np.exp(-case["pf"] * f - case["pm"] * M)
    ssb, total = spawners.sum(axis=1), 0.0
    sd_f = np.array([p[name] for name in case["sigma_f"]])
    apart = np.abs(np.subtract.outer(*[np.arange(len(sd_f))] * 2))
    covariance = np.outer(sd_f, sd_f) * case["correlation"](p, apart)
    for y in range(1, len(n)):
        median = case["recruits"](p, ssb[max(y - case["first_age"], 0)], n[y - 1, 0])
        total += normal(np.log(n[y, 0] / median), 0, p["sigma_r"])
        alive = n[y - 1] * np.exp(-z[y - 1])
        expected = [*alive[:3], alive[3] + alive[4]]
        total += normal(np.log(n[y, 1:] / expected), 0, [p[s] for s in case["survival"]]).sum()
        step = np.log(f[y] / f[y - 1])[: len(sd_f)]
        total += stats.multivariate_normal.logpdf(step, cov=covariance)
    for (year, age), catch in tables["catch_at_age"].stack().items():
        if catch > 0:
            y, a = year - first, age - case["first_age"]
            caught = f[y, a] / z[y, a] * (1 - np.exp(-z[y, a])) * n[y, a]
            true_catch = catch * p.get(f"catch_scale[{year}]", 1)
            total += normal(np.log(true_catch / caught), 0, p[case["sigma_c"][a]])
    for row in tables["indices"].itertuples():
        if row.value > 0:
            y = row.year - first
            median, sd = case["index"](p, row, n[y], z[y], spawners[y])
            total += normal(np.log(row.value / median), 0, sd)
    for name, prior in program.parameters.priors.items():
        if not prior.is_fixed:
            factor = program.parameters.reference.get(name, 1.0) ** p.get("power[cpue]", 1.0)
            total += prior.log_density(p[name] * factor) + np.log(factor)
    return total


def default_index(p, row, n, z, spawners):
    if row.index == "cpue":
        return p["catchability[cpue]"] * (n @ WEIGHT), p["sigma_index[cpue]"]
    q = p["catchability[survey, age 1]" if row.age == 1 else "catchability[survey, age 2-3]"]
    return q * (n * np.exp(-z / 2))[row.age - 1], p["sigma_index[survey]"]


DEFAULT = {
    "overrides": {},
    "first_age": 1,
    "pf": 0,
    "pm": 0,
    "sigma_f": ["sigma_f"] * 4,
    "sigma_c": ["sigma_c"] * 5,
    "survival": ["sigma_survival"] * 4,
    "correlation": lambda p, apart: p["rho"] ** apart,
    "recruits": lambda p, s, last: p["slope"] * s / (1 + s / p["half_saturation"]),
    "index": default_index,
}


def bent_stick(p, s, last):
    u = min(s / p["break_point"], 1)
    return p["slope"] * p["break_point"] * u ** (1 - u ** p["shape"])


def varied_index(p, row, n, z, spawners):
    if row.index == "cpue":
        q = p["catchability[cpue, from 2022]" if row.year >= 2022 else "catchability[cpue]"]
        return q * spawners[2:].sum() ** p["power[cpue]"], p["sigma_index[cpue]"]
    biomass = (n * WEIGHT * np.exp(-z / 4))[row.age]
    sd = p[f"sigma_index[survey, age {'1' if row.age == 1 else '2-3'}]"]
    return p[f"catchability[survey, age {row.age}]"] * biomass**0.7, sd


def varied_tables(tables):
    """Recruits of age 0, spawning in mid-year, gaps, and a last year of indices only."""
    catch = tables["catch_at_age"].set_axis(["year", 0, 1, 2, 3, 4], axis=1).iloc[:-1].copy()
    catch.iloc[0, 3], catch.iloc[2, 1], catch.iloc[3, 5], catch.iloc[1, 2] = 0, 0, np.nan, -1
    indices = tables["indices"].copy()
    indices.loc[4, "value"] = 0
    shares = pd.DataFrame({"year": range(2019, 2025), **dict.fromkeys(range(5), 1.0)})
    return {
        "catch_at_age": catch,
        "biology": tables["biology"].assign(age=range(5)),
        "indices": indices,
        "f_before_spawning": shares * [1, *[0.2] * 5],
        "m_before_spawning": shares * [1, *[0.4] * 5],
    }


CASES = {
    "defaults": {},
    "every option": {
        "tables": varied_tables,
        "overrides": {
            "recruitment.curve": "bent_hockey_stick",
            "sam": {
                "f_correlation": "constant",
                "tie_oldest_f": False,
                "f_sd_groups": ["0-1", "2+"],
                "catch_sd_groups": [[0, 4], "1-3"],
                "survival_sd_groups": [1, "2+"],
                "catch_scaling_years": "2020-2021",
            },
            "indices.survey": {
                "measures": "biomass",
                "months": [1, 6],
                "power": 0.7,
                "catchability_groups": "each",
                "sd_groups": [1, "2+"],
            },
            "indices.cpue": {
                "measures": "ssb",
                "ages": "2+",
                "power": "estimate",
                "catchability_breaks": [2022],
            },
        },
        "first_age": 0,
        "pf": 0.2,
        "pm": 0.4,
        "sigma_f": ["sigma_f[0-1]"] * 2 + ["sigma_f[2+]"] * 3,
        "sigma_c": ["sigma_c[0 4+]", *["sigma_c[1-3]"] * 3, "sigma_c[0 4+]"],
        "survival": ["sigma_survival[1]", *["sigma_survival[2+]"] * 3],
        "correlation": lambda p, apart: np.where(apart, p["rho"], 1),
        "recruits": bent_stick,
        "index": varied_index,
    },
    "random walks": {
        "overrides": {
            "recruitment.curve": "random_walk",
            "sam.f_correlation": "none",
            "sam.survival_sd": 0.01,
        },
        "correlation": lambda p, apart: apart == 0,
        "recruits": lambda p, s, last: last,
    },
    "other priors": {
        "overrides": {
            "recruitment.curve": "ricker",
            "priors": {
                "slope": {"uniform": [0.5, 20]},
                "rho": {"normal": [0.3, 0.4]},
                "sigma_c": {"loguniform": [0.05, 1]},
                "catchability[cpue]": {"fixed": 0.001},
                "catchability": {"lognormal": [-4, 0.3]},
                "initial_numbers[2]": {"lognormal": [9, 0.05]},
            },
        },
        "recruits": lambda p, s, last: p["slope"] * s * np.exp(-s / p["peak_ssb"]),
    },
}


@pytest.mark.parametrize("name", CASES)
def test_stan_density_is_the_plain_model_times_the_jacobian(name):
    case = DEFAULT | CASES[name]
    tables = case.get("tables", dict)(simulated(years=6).tables)
    program = program_of(stock_of(tables, case["overrides"]))
    model, rng = embedded.load("sam", program.data()), np.random.default_rng(1)
    free = [name for name, prior in program.parameters.priors.items() if not prior.is_fixed]
    gaps, step = [], 1e-5
    for _ in range(3):
        point = model.unconstrain(program.start(rng))
        moves = step * np.eye(len(point))
        draws = at_points(model, np.vstack([point, point + moves, point - moves]))
        named, count = program.named(draws), len(draws["hyper"])
        states = [draws["log_n"][:, 1:], draws["log_f"][:, 1:, : len(case["sigma_f"])]]
        natural = np.column_stack([*map(named.get, free), *(x.reshape(count, -1) for x in states)])
        forward, backward = np.split(natural[1:], 2)
        _, log_jacobian = np.linalg.slogdet((forward - backward) / (2 * step))
        values = {name: x[0] for name, x in named.items()}
        n, f = np.exp(draws["log_n"][0]), np.exp(draws["log_f"][0])
        plain = plain_density(program, case, values, n, f)
        gaps.append(model.log_prob_grad(point)[0] - plain - log_jacobian)
    assert np.ptp(gaps) < 1e-4


def test_without_survival_error_cohorts_decline_exactly():
    program = program_of(stock_of(overrides={"sam.survival_sd": 0}))
    model = embedded.load("sam", program.data())
    point = model.unconstrain(program.start(np.random.default_rng(1)))
    draws = at_points(model, [point])
    n, f = np.exp(draws["log_n"][0]), np.exp(draws["log_f"][0])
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
    functions = (repo / "stan" / "functions" / "recruitment.stan").read_text(encoding="utf-8")
    return stanli.Function("log_recruitment_shape", stan_code=f"functions {{\n{functions}\n}}")


@pytest.mark.parametrize("curve", CURVES[1:])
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
