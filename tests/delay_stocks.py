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
        "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
        "biology": {key: value for key, value in given.items() if value is not None},
        "recruitment": {"curve": "beverton_holt"},
        "priors": {"preset": "thesis"},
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


def with_mean_weights(model="yddm", n=YEARS):
    """They lack the third year."""
    years = np.delete(np.arange(FIRST_YEAR, FIRST_YEAR + n), 2)
    weights = 0.1 * np.random.default_rng(6).lognormal(0, 0.1, n - 1)
    return tables(model, n) | {"mean_weight": pd.DataFrame({"year": years, "mean_weight": weights})}


def stock(settings=None, data=None, **overrides):
    """Under the thesis's priors, unless the overrides name another preset."""
    settings = settings or config()
    if isinstance(overrides.get("priors"), dict):
        overrides["priors"] = {"preset": "thesis"} | overrides["priors"]
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return read_stock(settings, tables=data or tables(settings["model"]), overrides=overrides)


class Cohorts:
    """A stock's history from its parameters, recruits, F at each step and survival deviations."""

    def __init__(self, stock, growth, parameters, recruits, f, initial_f=None, deviations=None):
        biology = stock.config.biology
        self.stock, self.parameters, self.f = stock, parameters, f
        self.steps = steps = 12 if stock.config.model == "mddm" else 1
        self.m = biology.natural_mortality * parameters.get("natural_mortality_scale", 1) / steps
        self.deviations = np.zeros(len(recruits)) if deviations is None else deviations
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
        given = stock.config.fishing.selectivity or [1]
        self.selected = np.array(given)[np.minimum(np.arange(oldest) // steps, len(given) - 1)]

        ssb = parameters["ssb0"] * parameters["initial_depletion"]
        goal, scale = ssb / self.curve(ssb), parameters.get("initial_numbers_scale", 1)
        self.initial_ssb, self.initial_recruits = scale * ssb, scale * self.curve(ssb)
        lowest = -0.6 * self.m * steps
        solved = optimize.brentq(lambda x: self.spr(x) - goal, lowest, 15, xtol=1e-13)
        self.initial_f = solved if initial_f is None else initial_f
        fish = self.initial_recruits * self.alive(self.initial_f)
        fish[(np.arange(oldest) + self.month) % steps != 0] = 0
        self.numbers, self.z = [], self.m + np.outer(f, self.selected)
        for step, z in enumerate(self.z):
            fish[0] = recruits[step // steps] if step % steps == self.month else 0
            self.numbers.append(fish)
            fish = np.roll(fish * np.exp(self.deviations[step // steps] / steps - z), 1)
        self.numbers = np.array(self.numbers)
        self.biomass = self.numbers @ self.weight
        self.step_ssb = self.numbers @ (self.weight * self.mature)
        self.caught = (self.z - self.m) / self.z * (1 - np.exp(-self.z)) * self.numbers
        self.catch = self.caught @ self.weight

    def by_year(self, by_step):
        return by_step.reshape(-1, self.steps).sum(axis=1)

    def mean_weight(self, years):
        """In the config's unit of weight."""
        at = np.asarray(years) - self.first_year
        weight = self.by_year(self.catch)[at] / self.by_year(self.caught.sum(axis=1))[at]
        return weight / self.stock.config.units.biomass_factor

    def alive(self, yearly_f):
        """The share of the recruits that reaches each age, under a steady F."""
        z = self.m + yearly_f / self.steps * self.selected
        return np.exp(z - np.cumsum(z))

    def spr(self, yearly_f):
        ages = np.arange(-self.delay % self.steps, len(self.weight), self.steps)
        return (self.alive(yearly_f) * self.weight * self.mature)[ages].sum()

    def equilibrium(self, f):
        """The yearly catch and the mean biomass, if each year's steps had this F for ever."""
        step_f = self.selected * f[(np.arange(len(self.weight)) + self.month) % self.steps]
        z = self.m + step_f
        biomass = np.exp(z - np.cumsum(z)) * self.weight
        spr = (biomass * self.mature)[-self.delay % self.steps :: self.steps].sum()
        recruits = optimize.brentq(lambda r: self.curve(r * spr) - r, 1e-9, 1e15, rtol=1e-13)
        catch = biomass @ (step_f / z * (1 - np.exp(-z)))
        return recruits * catch, recruits * biomass.sum() / self.steps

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
        parts = {"ssb": self.mature, "exploitable_biomass": self.selected}
        unit = 1 if index.measures == "numbers" else self.weight * parts.get(index.measures, 1)
        seen = []
        for step in (start + w for w in window if start + w < len(self.numbers)):
            recruited_in = (step - np.arange(len(self.weight))) // self.steps
            ages = start // self.steps - recruited_in + self.delay // self.steps
            chosen = np.ones(len(ages), bool)
            if index.ages is not None:
                chosen = np.isin(ages, index.ages.listed)
                chosen |= index.ages.open_from is not None and ages >= index.ages.open_from
            alive = np.exp(-(index.time_of_year or 0) * self.z[step])
            seen.append((self.numbers[step] * alive * unit)[chosen].sum())
        return np.mean(seen)
