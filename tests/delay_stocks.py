"""Small simulated stocks for the delay-difference tests, and their posterior written out afresh.

`Cohorts` follows every year class on its own and shares no code with the package.
"""

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

from stockstan.inputs.load import read_stock

FIRST_YEAR, YEARS = 2001, 7
SHARES = np.array([5, 6, 8, 10, 13, 11, 8, 7, 8, 10, 8, 6]) / 100


def config(model="yddm", **biology):
    growth = {"omega": 0.09, "rho": 1, "w0": 0.025} if model == "yddm" else {}
    growth = growth or {"omega": 0.007, "rho": 1, "w0": 0.004}
    given = {"natural_mortality": 0.5, "recruitment_age": 0, "maturity": [0, 0.5, 1]}
    given |= {"growth": growth} | ({"recruitment_month": 4} if model == "mddm" else {}) | biology
    return {
        "model": model,
        "biology": {key: value for key, value in given.items() if value is not None},
        "recruitment": {"curve": "beverton_holt"},
    }


def tables(model="yddm", n=YEARS):
    rng = np.random.default_rng(5)
    years = np.arange(FIRST_YEAR, FIRST_YEAR + n)
    catch = pd.DataFrame({"year": years, "catch": 1000 * rng.lognormal(0, 0.15, n)})
    if model == "mddm":
        months = catch["catch"].to_numpy()[:, None] * SHARES * rng.lognormal(0, 0.1, (n, 12))
        catch = pd.DataFrame(
            {"year": years.repeat(12), "month": np.tile(range(1, 13), n), "catch": months.ravel()}
        )
    values = rng.lognormal(0, 0.2, (3, n))
    values[1, 2] = np.nan
    return {
        "catch": catch,
        "indices": pd.DataFrame(dict(zip("abc", values, strict=True), year=years)),
    }


def stock(settings=None, data=None, **overrides):
    settings = settings or config()
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return read_stock(settings, tables=data or tables(settings["model"]), overrides=overrides)


class Cohorts:
    """A stock's history from its parameters, recruits and F at each step."""

    def __init__(self, stock, growth, parameters, recruits, f):
        biology = stock.config.biology
        self.stock, self.parameters = stock, parameters
        self.steps = steps = 12 if stock.config.model == "mddm" else 1
        self.m = biology.natural_mortality / steps
        self.month = (biology.recruitment_month or 1) - 1 if steps == 12 else 0
        self.delay = biology.recruitment_age_months or steps * (biology.recruitment_age or 0)
        self.first_year = stock.tables["catch"]["year"].min()
        oldest = 130 * steps
        self.weight = np.empty(oldest)
        self.weight[0] = growth.w0 * stock.config.units.biomass_factor
        for age in range(1, oldest):
            gain = growth.omega * stock.config.units.biomass_factor
            self.weight[age] = gain + growth.rho * self.weight[age - 1]
        maturity = biology.maturity_by_month or np.repeat(biology.maturity, steps)
        self.mature = np.array(maturity)[np.minimum(np.arange(oldest), len(maturity) - 1)]

        self.initial_ssb = parameters["ssb0"] * parameters["initial_depletion"]
        self.initial_recruits = self.curve(self.initial_ssb)
        goal = self.initial_ssb / self.initial_recruits
        self.initial_f = optimize.brentq(lambda x: self.spr(x) - goal, -0.3, 15, xtol=1e-13)
        ages = np.arange(oldest)
        fish = self.initial_recruits * np.exp(-(self.m + self.initial_f / steps) * ages)
        fish[(ages + self.month) % steps != 0] = 0
        self.numbers = []
        for step, step_f in enumerate(f):
            fish[0] = recruits[step // steps] if step % steps == self.month else 0
            self.numbers.append(fish)
            fish = np.roll(fish, 1) * np.exp(-self.m - step_f)
        self.numbers = np.array(self.numbers)
        self.biomass = self.numbers @ self.weight
        self.step_ssb = self.numbers @ (self.weight * self.mature)
        self.catch = f / (self.m + f) * (1 - np.exp(-self.m - f)) * self.biomass

    def spr(self, yearly_f):
        ages = np.arange(-self.delay % self.steps, len(self.weight), self.steps)
        alive = np.exp(-(self.m + yearly_f / self.steps) * ages)
        return alive @ (self.weight * self.mature)[ages]

    def curve(self, ssb):
        p = self.parameters
        r0 = p["ssb0"] / self.spr(0)
        if "break_point" in p:
            return r0 * min(ssb / p["break_point"], 1)
        h = p["steepness"]
        return 4 * h * r0 * ssb / (p["ssb0"] * (1 - h) + (5 * h - 1) * ssb)

    def parents(self, year):
        step = year * self.steps + self.month - self.delay
        return self.step_ssb[step] if step >= 0 else self.initial_ssb

    def measured(self, name, year, month):
        index, start = self.stock.index(name), (year - self.first_year) * self.steps
        first, last = (index.months or (1, 12)) if pd.isna(month) else (month, month)
        window = range(first - 1, last + 12 * (last < first)) if self.steps == 12 else [0]
        unit = {"numbers": 1, "ssb": self.weight * self.mature}.get(index.measures, self.weight)
        seen = []
        for step in (start + w for w in window if start + w < len(self.numbers)):
            recruited_in = (step - np.arange(len(self.weight))) // self.steps
            ages = start // self.steps - recruited_in + self.delay // self.steps
            chosen = np.ones(len(ages), bool)
            if index.ages is not None:
                chosen = np.isin(ages, index.ages.listed)
                chosen |= index.ages.open_from is not None and ages >= index.ages.open_from
            seen.append((self.numbers[step] * unit)[chosen].sum())
        return np.mean(seen)


def index_log_density(log_ratios, sigma, q):
    """One block's likelihood. `q` is a number, or the flat prior to integrate it under."""

    def given(log_q):
        return stats.norm.logpdf(log_ratios[:, None], log_q, sigma).sum(axis=0)

    if not isinstance(q, str):
        return given(np.log([q]))[0]
    grid = log_ratios.mean() + np.linspace(-12, 12, 801) * sigma
    density = given(grid) + (grid if q == "uniform" else 0)
    return density.max() + np.log(integrate.trapezoid(np.exp(density - density.max()), grid))


def log_posterior(cohorts, catches, rows, recruits, log_f, season=None, n_fixed=0, q="uniform"):
    """Under flat priors, as a density of the scalars, log recruits, log F and the season.

    `season` has the 12 fixed months and then every step. `rows` name their `block`.
    """
    p, normal = cohorts.parameters, stats.norm.logpdf
    years = range(1 if season is None else 0, len(recruits))
    expected = np.log([cohorts.curve(cohorts.parents(year)) for year in years])
    total = normal(np.log(recruits[years]), expected - p["sigma_r"] ** 2 / 2, p["sigma_r"]).sum()
    seen = catches > 0
    total += normal(np.log(catches[seen]), np.log(cohorts.catch[seen]), p["sigma_c"]).sum()
    if season is None:
        total += log_f[catches != 0][0] + normal(np.diff(log_f), 0, p["sigma_f"]).sum()
    else:
        total += normal(np.diff(log_f - season[12:], 2), 0, p["sigma_trend"]).sum()
        sums = [season[t + 1 : t + 13].sum() for t in range(n_fixed, len(log_f))]
        total += normal(sums, 0, p.get("sigma_season", 1)).sum()
    for block, own in rows.groupby("block"):
        measured = [cohorts.measured(*row) for row in own[["index", "year", "month"]].to_numpy()]
        sigma = p[f"sigma_index[{own['index'].iloc[0]}]"]
        prior = p[f"catchability[{block}]"] if q is None else q
        total += index_log_density(np.log(own["value"].to_numpy() / measured), sigma, prior)
    return total
