"""The Stan programs state the manual's posterior, whatever coordinates they sample in.

Each case compares Stan's log density with an independent cohort-by-cohort one plus a numerical
Jacobian, at points that include some pressed against the bounds on F.
"""

import json
from dataclasses import replace

import delay_stocks as stocks
import numpy as np
import pandas as pd
import pytest
import stanli
from both_engines import assert_engines_agree
from delay_posterior import f_over_m, general_priors, log_posterior, response_priors
from scipy import stats

from stockstan.engines import embedded
from stockstan.engines.warmup.funnels import through_funnels, without_funnels
from stockstan.engines.warmup.ridge import Ridge, curvature_scale
from stockstan.engines.warmup.stages import Scale
from stockstan.inputs.load import read_stock
from stockstan.models import check
from stockstan.models.delay import monthly, yearly
from stockstan.models.delay.design import Design
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.priors import growth_of

YOUNG = {
    "a": {"ages": 0, "months": [9, 1]},
    "b": {"ages": 1, "months": [3, 5], "measures": "numbers", "catchability_breaks": [2005]},
    "c": {"ages": "3+", "months": [2, 6]},
}
OLD = {"a": {"measures": "ssb"}, "b": {"ages": [2, "4+"], "months": [10, 8]}}
SLOW_GROWTH = {"omega": 0.1, "rho": 0.8, "w0": 0.06}
PRAWN = {
    **{"recruitment_age": None, "recruitment_age_months": 5, "recruitment_month": 3},
    **{"maturity": None, "maturity_by_month": [0, 0.2, 0.6, 1], "natural_mortality": 1.5},
    "growth": {"omega": 0.01, "rho": 0.85, "w0": 0.02},
}
OTHER_PRIORS = {
    "steepness": {"beta": [6, 2]},
    "ssb0": {"lognormal": [9, 1]},
    "initial_depletion": {"normal": [0.4, 0.3]},
    "sigma_r": {"fixed": 0.5},
    "sigma_c": {"loguniform": [0.02, 0.5]},
    "catchability": {"lognormal": [-7, 3]},
}


def with_gaps(model, closed=()):
    data = stocks.tables(model)
    catch = data["catch"]
    catch.loc[[0, 4] if model == "mddm" else [0], "catch"] = 0.0
    catch.loc[2, "catch"] = np.nan
    if closed:
        catch.loc[catch["month"].isin(closed), "catch"] = 0.0
        months = catch[catch["catch"] > 0].rename(columns={"catch": "a"})
        data["indices"] = months.assign(a=months["a"] ** 0.5)
    return data


def with_totals(closed=()):
    """Yearly catches but for 2004, 2005 and 2007."""
    data = stocks.tables("mddm")
    catch = data["catch"]
    catch.loc[catch["month"].isin(closed), "catch"] = 0.0
    whole = ~catch["year"].isin([2004, 2005, 2007])
    totals = catch[whole].groupby("year", as_index=False)["catch"].sum()
    return data | {"catch": pd.concat([totals, catch[~whole]])}


def with_tiny_start(model):
    data = with_gaps(model) if model == "yddm" else stocks.tables(model)
    data["catch"].loc[data["catch"]["year"] == 2002, "catch"] /= 1e4
    return data


def with_errors_and_covariates(model):
    data, rng = stocks.tables(model), np.random.default_rng(8)
    cv = data["indices"][["year", "a"]].assign(a=rng.uniform(0.1, 0.6, stocks.YEARS))
    series = {"year": range(1998, 2010), "sst": rng.normal(18, 2, 12), "wind": rng.normal(size=12)}
    return data | {"index_cv": cv, "covariates": pd.DataFrame(series)}


RESPONSES = {
    "a": {"power": "estimate", "covariates": ["sst", "wind"]},
    "b": {"power": 0.7, "sd_group": "surveys", "catchability_breaks": [2005]},
    "c": {"sd_group": "surveys", "covariates": "sst", "ages": "1+"},
}
GENERAL = {"preset": "general"}
# Flat, so that they add nothing to the density.
ESTIMATED = {
    "natural_mortality_scale": {"uniform": [0.6, 1.8]},
    **dict.fromkeys(("recruitment_correlation", "index_correlation"), "uniform"),
    "weight_correlation": "uniform",
}
SURVEY_DATES = pd.DataFrame({"year": [2001, 2002, 2003, 2005, 2006], "month": [6, 5, 6, 7, 6]})
SELECTED = {"a": {"measures": "exploitable_biomass"}, "b": {"measures": "ssb"}, "c": {"ages": 1}}
CASES = {
    "yearly, selectivity, mean weights, uncertain M": lambda: stocks.stock(
        data=stocks.with_mean_weights() | with_errors_and_covariates("yddm"),
        indices=SELECTED,
        indices__a__time_of_year=0.3,
        indices__b__time_of_year=0.8,
        fishing__selectivity=[0, 0.4, 1.3, 1],
        priors=GENERAL | ESTIMATED,
    ),
    "monthly, selectivity, mean weights, uncertain M": lambda: stocks.stock(
        stocks.config("mddm", recruitment_age=None, recruitment_age_months=7),
        stocks.with_mean_weights("mddm") | with_totals(closed=[8]),
        indices=SELECTED,
        fishing__selectivity=[0.2, 0.6, 1],
        priors=GENERAL | ESTIMATED,
    ),
    "yearly, the thesis with mean weights and an uncertain M": lambda: stocks.stock(
        data=stocks.with_mean_weights(), indices=YOUNG, priors=ESTIMATED
    ),
    "yearly hockey stick, the thesis with selectivity": lambda: stocks.stock(
        fishing__selectivity=[0.3, 1], recruitment__curve="hockey_stick"
    ),
    "monthly, a yearly survey whose month varies": lambda: stocks.stock(
        stocks.config("mddm"),
        stocks.tables("mddm") | {"indices": SURVEY_DATES.assign(a=[3, 2, 4, 3, 5])},
        priors=GENERAL,
    ),
    "prawn, general priors": lambda: stocks.stock(
        stocks.config("mddm", **PRAWN),
        stocks.tables("mddm") | {"indices": with_gaps("mddm", closed=(7, 8))["indices"]},
        indices={"a": {"catchability_months": ["1-4", "5-12"]}},
        priors=GENERAL,
    ),
    "yearly, index options": lambda: stocks.stock(
        data=with_errors_and_covariates("yddm"), indices=RESPONSES, indices__c__time_of_year=0.6
    ),
    "yearly, general priors": lambda: stocks.stock(data=with_tiny_start("yddm"), priors=GENERAL),
    "yearly hockey stick, general priors": lambda: stocks.stock(
        priors=GENERAL, recruitment__curve="hockey_stick"
    ),
    "monthly, index options": lambda: stocks.stock(
        stocks.config("mddm"), with_errors_and_covariates("mddm"), indices=RESPONSES
    ),
    "monthly, general priors": lambda: stocks.stock(
        stocks.config("mddm"), with_tiny_start("mddm"), priors=GENERAL
    ),
    "some yearly totals": lambda: stocks.stock(stocks.config("mddm"), with_totals(closed=[8])),
    "only yearly totals": lambda: stocks.stock(
        stocks.config("mddm"), stocks.tables(), fishing__monthly_shares=[0, *range(4, 15)]
    ),
    "split catches": lambda: stocks.stock(
        stocks.config("mddm"),
        with_totals(),
        fishing={"yearly_catch": "split", "monthly_shares": list(range(4, 16))},
    ),
    "yearly": lambda: stocks.stock(indices=YOUNG),
    "yearly hockey stick, age 2, rho < 1, gaps": lambda: stocks.stock(
        stocks.config(recruitment_age=2, maturity=[0.02, 0.4, 0.8, 1], growth=SLOW_GROWTH),
        with_gaps("yddm"),
        indices=OLD,
        recruitment__curve="hockey_stick",
        priors__catchability="loguniform",
    ),
    "yearly, other priors": lambda: stocks.stock(priors=OTHER_PRIORS),
    "monthly": lambda: stocks.stock(
        stocks.config("mddm"), indices=YOUNG, fishing__season_varies_from=2005
    ),
    "monthly hockey stick, January at age 2, fixed season": lambda: stocks.stock(
        stocks.config("mddm", recruitment_age=2, recruitment_month=1),
        with_gaps("mddm"),
        indices=OLD,
        recruitment__curve="hockey_stick",
        fishing__season_varies_from=2030,
    ),
    "prawn with a closed season": lambda: stocks.stock(
        stocks.config("mddm", **PRAWN),
        with_gaps("mddm", closed=(7, 8)),
        indices={"a": {"catchability_months": ["1-4", "5-12"]}},
    ),
}


class Program:
    def __init__(self, stock):
        check(stock)
        self.stock, self.design = stock, Design.of(stock)
        pilot = (monthly if self.design.calendar.monthly else yearly).pilot(self.design)
        self.guess, size = pilot.flat(pilot.guess), pilot.dense_size
        self.level, bend = pilot.level, np.random.default_rng(1).normal(0, 0.03, (size, 2))
        bend[self.level] = 0
        hinges = self.guess[self.level] + np.array([0, 1])
        self.data = pilot.plain(Ridge(self.level, hinges, 0.3, bend, None, None)).data
        self.model = embedded.load(pilot.program, self.data)
        self.free = [name for name, prior in self.design.priors.named.items() if not prior.is_fixed]
        self.general = stock.config.priors.get("preset") == "general"
        self.q = stock.config.priors.get("catchability", "log" * self.general + "uniform")
        if isinstance(self.q, str):
            self.free = [name for name in self.free if not name.startswith("catchability")]

    def outputs(self, points):
        """Stan's transformed parameters at some points: chains that cannot move."""
        still = {"warmup": 0, "samples": 1, "step_size": 1e-18, "max_depth": 1, "refresh": 0}
        fit = self.model.sample(
            chains=len(points), inits=points, adapt_engaged=False, parallel_chains=1, **still
        )
        return {name: fit[name] for name in fit.variables}

    def natural(self, points):
        out = self.outputs(points)
        posterior = Posterior.from_stan(self.design, out)
        parts = [posterior.by_observation(self.free), out["log_f"]]
        parts.append(out["log_recruits"][:, self.data["first_recruit"] - 1 :])
        parts.append(out["survival_deviation"][:, : self.data["n_deviations"]])
        if self.design.calendar.monthly:
            parts += [out["fixed_season"][:, :11], out["season"][:, self.data["n_fixed"] :]]
        return np.hstack(parts)

    def log_jacobian(self, point):
        nudges = 1e-5 * np.eye(len(point))
        return np.linalg.slogdet(self.natural(point + nudges) - self.natural(point - nudges))[1]

    def cohorts(self, point, tabulated=False):
        """With `tabulated`, from Stan's initial F, which its own test finds good to 3e-4."""
        out = self.outputs(point[None])
        posterior = Posterior.from_stan(self.design, out)
        parameters = {name: x[0] for name, x in posterior.parameters.items()}
        growth = growth_of(self.stock, self.design.calendar)
        f = posterior.f[0].ravel()
        given = parameters["initial_f"] if tabulated else None
        recruits, deviations = posterior.recruits[0], posterior.survival_deviation[0]
        cohorts = stocks.Cohorts(self.stock, growth, parameters, recruits, f, given, deviations)
        return cohorts, posterior, out

    def expected(self, point):
        cohorts, posterior, out = self.cohorts(point, tabulated=True)
        monthly = self.design.calendar.monthly
        total = response_priors(cohorts.parameters) + log_posterior(
            cohorts,
            self.design.surveys.rows,
            posterior.recruits[0],
            out["log_f"][0],
            np.append(out["fixed_season"], out["season"]) if monthly else None,
            self.data.get("n_fixed", 0),
            self.q if isinstance(self.q, str) else None,
        )
        if monthly:  # the pin on closed months, which no reported quantity feels
            total += stats.norm.logpdf(
                out["fixed_season"][0] * self.data["never_fished"], 0, 0.1
            ).sum()
        if self.general:
            return total + general_priors(cohorts)
        return total + (other_priors(cohorts.parameters) if "sigma_r" not in self.free else 0)

    def points(self):
        rng = np.random.default_rng(2)
        points = self.guess + rng.normal(0, 0.12, (4, len(self.guess)))
        if self.general:
            points[:2, self.level] += [-1.5, 0.7]
        elif self.design.calendar.monthly:
            lowest = self.outputs(points[:1])["log_f"][0][self.design.catches.fished.ravel()].min()
            points[0, self.level] -= lowest - self.data["log_f_min"] + 0.02
        else:
            points[:2, self.level] = [-4, 1.5]
        return points


def other_priors(p):
    q = [value for name, value in p.items() if name.startswith("catchability")]
    return (
        stats.beta.logpdf(p["steepness"], 6, 2)
        + stats.lognorm.logpdf(p["ssb0"], 1, scale=np.exp(9))
        + stats.norm.logpdf(p["initial_depletion"], 0.4, 0.3)
        + stats.loguniform.logpdf(p["sigma_c"], 0.02, 0.5)
        + stats.lognorm.logpdf(q, 3, scale=np.exp(-7)).sum()
    )


@pytest.fixture(scope="module", params=CASES)
def program(request):
    return Program(CASES[request.param]())


def test_the_density_is_the_manuals_times_the_jacobian(program):
    gaps = [
        program.model.log_prob_grad(x)[0] - program.expected(x) - program.log_jacobian(x)
        for x in program.points()
    ]
    assert np.ptp(gaps) < 0.002


def test_both_engines_have_the_same_density_and_gradient(program, cmdstan):
    assert_engines_agree(program.stock.config.model, program.data, program.points())


@pytest.fixture(scope="module")
def funnelled():
    """A yearly program with two funnels, learned from a cloud of points, and a dense scale."""
    program = Program(stocks.stock())
    size, rng = len(program.guess), np.random.default_rng(3)
    root = curvature_scale(program.model.log_prob_grad, program.guess, np.ones(size, bool))[0]
    cloud = program.guess + rng.normal(size=(3 * size, size)) @ root
    plain = replace(yearly.pilot(program.design).plain(), data=program.data)
    data, scale, points = without_funnels(plain, Scale(root, np.ones(0)), cloud, range(3), 2)
    before = program.natural(cloud[:4])
    np.testing.assert_allclose(through_funnels(data, points), cloud, atol=1e-8)
    program.data = {**data, "slow_scale": scale.dense}
    program.model = embedded.load("yddm", program.data)
    program.points = lambda: scale.to_block(points[:4])
    return program, before


def test_funnels_leave_the_posterior_as_it_is(funnelled):
    program, before = funnelled
    assert np.abs(program.data["funnel_rate"].sum(axis=1)).min() > 0.1
    np.testing.assert_allclose(program.natural(program.points()), before, rtol=1e-7, atol=1e-9)
    test_the_density_is_the_manuals_times_the_jacobian(program)


def test_both_engines_have_the_same_funnels(funnelled, cmdstan):
    test_both_engines_have_the_same_density_and_gradient(funnelled[0], cmdstan)


def test_the_density_holds_in_the_layout_of_a_series_of_centuries(monkeypatch):
    monkeypatch.setattr(monthly, "_MOST_SLOW", 25)
    monkeypatch.setattr(monthly, "_SEASON_BLOCK", 24)
    program = Program(stocks.stock(stocks.config("mddm"), fishing__season_varies_from=2003))
    assert program.data["n_slow"] == 25
    assert max(program.data["season_repeats"]) > 1
    test_the_density_is_the_manuals_times_the_jacobian(program)


def has_density(program, point):
    try:
        density, gradient = program.model.log_prob_grad(point)
    except RuntimeError:
        return False
    return np.isfinite([density, *gradient]).all()


def test_f_stays_within_its_bounds_and_is_zero_without_a_catch(program):
    points = program.guess + np.random.default_rng(3).normal(0, 2, (40, len(program.guess)))
    points = points[[has_density(program, point) for point in points]]
    assert len(points) > 30
    f = Posterior.from_stan(program.design, program.outputs(points)).f
    bounds, fished = program.design.priors.fishing_mortality, program.design.catches.fished
    assert (f[:, ~fished] == 0).all()
    assert bounds.lower * (1 - 1e-9) <= f[:, fished].min()
    assert program.general or f[:, fished].min() < bounds.lower * 1.2
    assert f[:, fished].max() <= bounds.upper * (1 + 1e-9)


def test_the_maps_keep_within_the_bounds_that_the_model_block_states(program):
    checked = embedded.load(program.stock.config.model, {**program.data, "check_bounds": 1})
    points = program.guess + np.random.default_rng(3).normal(0, 2, (20, len(program.guess)))
    points = [*program.points(), *(x for x in points if has_density(program, x))]
    for point in points:
        assert checked.log_prob_grad(point)[0] == program.model.log_prob_grad(point)[0]


def test_the_reported_dynamics_are_those_of_the_cohorts(program):
    cohorts, posterior, _ = program.cohorts(program.points()[2])
    history, life = posterior.history, program.design.life
    rows = program.design.surveys.rows[["index", "year", "month"]].to_numpy()
    assert posterior.parameters["initial_f"][0] == pytest.approx(cohorts.initial_f, abs=3e-4)
    for ours, theirs in [
        (history.step_biomass, cohorts.biomass),
        (history.step_catch, cohorts.catch),
        (history.numbers_caught, cohorts.by_year(cohorts.caught.sum(axis=1))),
        (history.ssb, cohorts.step_ssb[(cohorts.month - cohorts.delay) % life.steps :: life.steps]),
        (history.measured, [cohorts.measured(*row) for row in rows]),
        (history.biomass_at_age.sum(axis=2), cohorts.biomass.reshape(-1, life.steps).mean(axis=1)),
    ]:
        np.testing.assert_allclose(ours.ravel(), theirs, rtol=5e-4)
    assert posterior.f_over_m[0] == pytest.approx(f_over_m(cohorts), rel=5e-4)


def baseline_gap(program, baseline, data, point):
    """The plain program's log density, less its Jacobian and the cohort calculation's."""
    cohorts, posterior, out = program.cohorts(point)
    p, monthly, rows = (
        cohorts.parameters,
        program.design.calendar.monthly,
        program.design.surveys.rows,
    )
    # The plain programs are in Mt and billions, with each index scaled to mean 1.
    means = (
        rows.groupby("index")["value"].transform("mean").groupby(rows["block"], sort=False).first()
    )
    bounded = {
        "SSB0": (p["ssb0"] / 1000, 0.1, 10),
        "theta": (p["initial_depletion"], 0.01, 0.99),
        "shape": (p["steepness"], 0.201, 1),
        "sigma_R": (p["sigma_r"], 0.01, 1),
        "sigma_C": (p["sigma_c"], 0.01, 1),
        "sigma_I": ([x for name, x in p.items() if name.startswith("sigma_index")], 0.01, 2),
        "q": ([1000 * p[f"catchability[{block}]"] / x for block, x in means.items()], 1e-5, 1e5),
    }
    recruits, f, season, free = posterior.recruits[0], posterior.f[0].ravel(), None, {}
    if monthly:
        season = np.append(out["fixed_season"], out["season"])
        free = {"season_fixed": season[:11], "season_free": season[12 + 12 * data["T_fixed"] :]}
        bounded |= {
            "sigma_mu": (p["sigma_trend"], 0.01, 0.5),
            "sigma_month": (p["sigma_season"], 0.01, 0.5),
            "R": (recruits / 1000, 1e-2, 1e5),
            "F": (f, 0.01, 0.5),
        }
    else:
        bounded |= {
            "sigma_F": (p["sigma_f"], 0.01, 0.3),
            "R_free": (recruits[1:] / 1000, 1e-2, 1e5),
            "F": (f, 0.1, 2),
        }
    start = baseline.unconstrain({name: x for name, (x, *_) in bounded.items()} | free)
    jacobian = sum(
        np.log((np.array(x) - a) * (b - np.array(x))).sum() for x, a, b in bounded.values()
    )
    to_logs = np.log(f).sum() + np.log(recruits[0 if monthly else 1 :]).sum()
    n_fixed = program.data.get("n_fixed", 0)
    ours = log_posterior(cohorts, rows, recruits, np.log(f), season, n_fixed, None)
    return baseline.log_prob_grad(start)[0] - jacobian + to_logs - ours


@pytest.mark.parametrize("model", ["yddm", "mddm"])
def test_the_cohort_calculation_is_the_plain_programs_posterior(model, repo, request):
    if model == "yddm":
        folder = request.getfixturevalue("external") / "jack_mackerel"
        config, data = folder / "yddm.yaml", folder / "baseline_data.json"
    else:
        config = repo / "benchmarks/monthly_stock/mddm.yaml"
        data = repo / "benchmarks/baseline/mddm_data.json"
    data = json.loads(data.read_text(encoding="utf-8"))
    growth = {"omega": 1000 * data["omega"], "rho": data["rho"], "w0": 1000 * data["w0"]}
    program = Program(read_stock(config, overrides={"biology.growth": growth}))
    baseline = stanli.Model(stan_file=repo / f"benchmarks/baseline/{model}_plain.stan", data=data)
    points = program.guess + np.random.default_rng(4).normal(0, 0.03, (3, len(program.guess)))
    assert np.ptp([baseline_gap(program, baseline, data, point) for point in points]) < 0.01
