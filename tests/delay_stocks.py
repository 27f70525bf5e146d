"""Small simulated stocks for the delay-difference tests, and their dynamics written out afresh.

`Cohorts` follows every year class on its own and shares no code with the package.
"""

import numpy as np
import pandas as pd
from scipy import optimize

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

    def __init__(self, stock, growth, parameters, recruits, f, initial_f=None):
        biology = stock.config.biology
        self.stock, self.parameters, self.f = stock, parameters, f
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
        solved = optimize.brentq(lambda x: self.spr(x) - goal, -0.3, 15, xtol=1e-13)
        self.initial_f = solved if initial_f is None else initial_f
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
            alive = np.exp(-(index.time_of_year or 0) * (self.m + self.f[step]))
            seen.append((self.numbers[step] * alive * unit)[chosen].sum())
        return np.mean(seen)
