"""SIMULATED stocks of many life and fishing histories, followed age by age.

This shares no code with stockstan. In stocks with an odd seed, recruitment and the errors of each
index are correlated from year to year. With `wrong` they are independent, but the delay-difference
model no longer holds: fish enter the fishery gradually, and the fishery's CPUE is hyperstable.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

AGES, BURN_IN, LAST_YEAR = 150, 100, 2024
LIVES = {"long-lived": (0.08, 0.18), "medium": (0.18, 0.42), "short-lived": (0.42, 0.95)}  # M
# F / Fmsy at evenly spaced times. The first also holds before the data.
HISTORIES = {
    "light": [0.02, 0.2, 0.3, 0.4],
    "one-way": [0.02, 0.6, 1.3, 1.9],
    "recovery": [0.02, 1.1, 2.2, 1.4, 0.6],
    "long fished": [0.9, 1.3, 0.8, 1.2],
    "tiny start": [0.0001, 0.05, 0.7, 1.2, 1.3, 1.0],
}


@dataclass(frozen=True)
class Fish:
    natural_mortality: float
    recruitment_age: int
    growth: dict[str, float]
    maturity: list[float]
    steepness: float
    selectivity: np.ndarray  # by age from recruitment

    @property
    def weight(self) -> np.ndarray:
        limit = self.growth["omega"] / (1 - self.growth["rho"])
        return limit - (limit - self.growth["w0"]) * self.growth["rho"] ** np.arange(AGES)

    @property
    def fecundity(self) -> np.ndarray:
        return self.weight * np.pad(self.maturity, (0, AGES - len(self.maturity)), "edge")

    def survivors(self, f: float) -> np.ndarray:
        z = self.natural_mortality + f * self.selectivity
        return np.exp(z - np.cumsum(z))

    def catch(self, numbers: np.ndarray, f: float) -> float:
        z = self.natural_mortality + f * self.selectivity
        return float(numbers * self.weight @ (f * self.selectivity / z * -np.expm1(-z)))

    def recruits(self, ssb: float) -> float:
        """Beverton-Holt, with 1 unfished recruit."""
        left, h = ssb / (self.survivors(0) @ self.fecundity), self.steepness
        return 4 * h * left / (1 - h + (5 * h - 1) * left)

    def steady(self, f: float) -> np.ndarray:
        spr = self.survivors(f) @ self.fecundity / (self.survivors(0) @ self.fecundity)
        h = self.steepness
        return self.survivors(f) * max((4 * h * spr - 1 + h) / ((5 * h - 1) * spr), 0)

    @property
    def f_msy(self) -> float:
        grid = self.natural_mortality * np.geomspace(0.05, 10, 200)
        near = grid[np.argmax([self.catch(self.steady(f), f) for f in grid])]
        bounds = (0.9 * near, 1.1 * near)
        return minimize_scalar(lambda f: -self.catch(self.steady(f), f), bounds=bounds).x


@dataclass(frozen=True)
class SimulatedStock:
    life: str
    history: str
    errors: str  # correlated or independent
    config: dict
    tables: dict[str, pd.DataFrame]
    truth: dict[str, float]  # of the last year


def random_fish(life: str, wrong: bool, rng: np.random.Generator) -> Fish:
    m = float(np.exp(rng.uniform(*np.log(LIVES[life]))))
    rho, w0 = float(np.exp(-m * rng.uniform(0.4, 1))), rng.uniform(0.04, 0.2)
    maturing = int(np.clip(round(rng.uniform(0.3, 0.7) / m), 1, 6))
    half_selected = 0.5 * maturing
    gradual = 1 / (1 + np.exp(-3 * (np.arange(AGES) - half_selected) / maturing))
    return Fish(
        natural_mortality=m,
        recruitment_age=int(np.clip(round(0.4 / m), 1, 4)),
        growth={"omega": 1 - rho, "rho": rho, "w0": w0},
        maturity=np.linspace(0, 1, maturing + 1).tolist(),
        steepness=rng.uniform(0.55, 0.95),
        selectivity=gradual if wrong else np.ones(AGES),
    )


def fishing(history: str, n_years: int, rng: np.random.Generator) -> np.ndarray:
    """F / Fmsy, with lasting chance departures from the path."""
    path, years = HISTORIES[history], np.linspace(0, 1, n_years)
    times = np.linspace(0, 1, len(path))
    if history == "tiny start":
        smooth = np.exp(np.interp(years, times, np.log(path)))
    else:
        smooth = np.interp(years, times, path)
    noise, sd = np.zeros(n_years), rng.uniform(0.08, 0.2)
    for year in range(1, n_years):
        noise[year] = 0.6 * noise[year - 1] + rng.normal(0, sd)
    return smooth * np.exp(noise)


def errors(sd: float, count: int, correlated: bool, rng: np.random.Generator) -> np.ndarray:
    """Normal errors. Correlated ones are AR(1), with a correlation of 0.3 to 0.8."""
    values = rng.normal(0, sd, count)
    correlation = rng.uniform(0.3, 0.8) if correlated else 0
    for at in range(1, count):
        values[at] = correlation * values[at - 1] + np.sqrt(1 - correlation**2) * values[at]
    return values


def numbers_at_age(
    fish: Fish, f: np.ndarray, correlated: bool, rng: np.random.Generator
) -> np.ndarray:
    """(year, age). The recruits vary before the data too, so the start is no equilibrium."""
    sigma, numbers = rng.uniform(0.25, 0.65), [fish.steady(f[0])] * fish.recruitment_age
    past = [*np.full(BURN_IN, f[0]), *f[:-1]]
    for past_f, deviation in zip(past, errors(sigma, len(past), correlated, rng), strict=True):
        older = np.roll(
            numbers[-1] * np.exp(-fish.natural_mortality - past_f * fish.selectivity), 1
        )
        parents = numbers[-fish.recruitment_age] @ fish.fecundity
        older[0] = fish.recruits(parents) * np.exp(deviation - sigma**2 / 2)
        numbers.append(older)
    return np.array(numbers[-len(f) :])


def simulated_stock(seed: int, wrong: bool = False) -> SimulatedStock:
    """Any 30 consecutive seeds hold each life history, fishing history and kind of errors once."""
    rng = np.random.default_rng(seed)
    life, history = list(LIVES)[seed % 3], list(HISTORIES)[seed % 5]
    correlated = seed % 2 == 1 and not wrong
    fish, n_years = random_fish(life, wrong, rng), int(rng.integers(35, 56))
    f_msy, scale = fish.f_msy, 10 ** rng.uniform(2, 6)
    f = f_msy * fishing(history, n_years, rng)
    numbers = scale * numbers_at_age(fish, f, correlated, rng)
    years = np.arange(LAST_YEAR - n_years, LAST_YEAR) + 1
    catch = np.array([fish.catch(*year) for year in zip(numbers, f, strict=True)])
    catch *= rng.lognormal(0, rng.uniform(0.03, 0.1), n_years)
    biomass, fishable = numbers @ fish.weight, numbers @ (fish.weight * fish.selectivity)
    indices = {"year": years}
    for name, seen in {"survey": biomass, "cpue": fishable ** (0.6 if wrong else 1)}.items():
        noise = errors(rng.uniform(0.15, 0.35), n_years, correlated, rng)
        values = seen / seen.mean() * np.exp(noise)
        indices[name] = np.where(years > LAST_YEAR - rng.integers(20, 36), values, np.nan)
    best = scale * fish.steady(f_msy)
    biology = ("natural_mortality", "recruitment_age", "maturity", "growth")
    return SimulatedStock(
        life,
        history,
        "correlated" if correlated else "independent",
        config={
            "name": f"Simulated stock {seed}",
            "model": "yddm",
            "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
            "indices": {"cpue": {}, "survey": {}},
            "biology": {key: getattr(fish, key) for key in biology},
            "recruitment": {"curve": "beverton_holt"},
        },
        tables={
            "catch": pd.DataFrame({"year": years, "catch": catch}),
            "indices": pd.DataFrame(indices),
        },
        truth={
            "biomass": biomass[-1],
            "b_ratio": biomass[-1] / (best @ fish.weight),
            "msy": fish.catch(best, f_msy),
        },
    )


def monthly_biomass(
    fish: Fish, f: np.ndarray, first_month: int, rng: np.random.Generator
) -> np.ndarray:
    """At the start of each month of `f`, which is (year, month). Recruits come in `first_month`."""
    limit, rho = fish.growth["omega"] / (1 - fish.growth["rho"]), fish.growth["rho"]
    sigma, numbers = rng.uniform(0.25, 0.65), fish.steady(f[0].sum())
    spawned, biomass = [numbers @ fish.fecundity] * fish.recruitment_age, []
    for step, step_f in enumerate(np.vstack([np.tile(f[0], (BURN_IN, 1)), f]).ravel()):
        months = (step + 1 - first_month) % 12
        if months == 0:
            numbers = np.roll(numbers, 1)
            numbers[0] = fish.recruits(spawned[-fish.recruitment_age])
            numbers[0] *= rng.lognormal(-(sigma**2) / 2, sigma)
            spawned.append(numbers @ fish.fecundity)
        biomass.append(numbers @ (limit - (limit - fish.weight) * rho ** (months / 12)))
        numbers = numbers * np.exp(-fish.natural_mortality / 12 - step_f)
    return np.reshape(biomass[-f.size :], f.shape)


def monthly_stock(seed: int, noisy: bool) -> tuple[str, dict, dict[str, pd.DataFrame], pd.Series]:
    """Its kind, config, tables and true mean biomass by year. A `noisy` F varies by 30% a month."""
    rng, n_years = np.random.default_rng(seed), 25
    life, history = list(LIVES)[1 + seed % 2], list(HISTORIES)[seed % 5]
    fish, first_month = random_fish(life, False, rng), int(rng.integers(1, 13))
    season = np.exp(rng.uniform(0.2, 0.8) * np.sin(np.arange(12) * np.pi / 6 + rng.uniform(0, 6)))
    middles = (np.arange(12 * n_years) + 0.5) / 12 - 0.5
    trend = np.interp(middles, np.arange(n_years), np.log(fishing(history, n_years, rng)))
    f = fish.f_msy * np.exp(trend).reshape(-1, 12) * season / season.sum()
    f *= rng.lognormal(0, 0.3 if noisy else 0.03, f.shape)
    biomass, z = 1e4 * monthly_biomass(fish, f, first_month, rng), fish.natural_mortality / 12 + f
    catch = f / z * -np.expm1(-z) * biomass * rng.lognormal(0, 0.07, f.shape)
    years = np.arange(LAST_YEAR - n_years, LAST_YEAR) + 1
    indices = {"year": years}
    for name, seen in {"survey": biomass[:, 5], "cpue": biomass.mean(axis=1)}.items():
        values = seen * np.exp(errors(rng.uniform(0.15, 0.35), n_years, seed % 2 == 1, rng))
        indices[name] = np.where(years > LAST_YEAR - rng.integers(15, 26), values, np.nan)
    biology = {x: getattr(fish, x) for x in ("natural_mortality", "recruitment_age", "maturity")}
    biology |= {"recruitment_month": first_month, "growth": {"weights": fish.weight[:8].tolist()}}
    config = {
        "model": "mddm",
        "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
        "biology": biology,
    }
    config["indices"] = {"survey": {"months": [6, 6]}, "cpue": {}}
    by_month = {"year": years.repeat(12), "month": np.tile(range(1, 13), n_years)}
    tables = {"catch": pd.DataFrame(by_month | {"catch": catch.ravel()})}
    tables["indices"] = pd.DataFrame(indices)
    kind = f"{life}, {history}{', noisy F' * noisy}"
    return kind, config, tables, pd.Series(biomass.mean(axis=1), years)
