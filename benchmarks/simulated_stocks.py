"""SIMULATED stocks of many life and fishing histories, followed age by age.

This shares no code with stockstan. With `wrong`, the delay-difference model no longer holds: fish
enter the fishery gradually, and the fishery's CPUE is hyperstable.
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


def numbers_at_age(fish: Fish, f: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(year, age). The recruits vary before the data too, so the start is no equilibrium."""
    sigma, numbers = rng.uniform(0.25, 0.65), [fish.steady(f[0])] * fish.recruitment_age
    for past_f in [*np.full(BURN_IN, f[0]), *f[:-1]]:
        older = np.roll(
            numbers[-1] * np.exp(-fish.natural_mortality - past_f * fish.selectivity), 1
        )
        parents = numbers[-fish.recruitment_age] @ fish.fecundity
        older[0] = fish.recruits(parents) * rng.lognormal(-(sigma**2) / 2, sigma)
        numbers.append(older)
    return np.array(numbers[-len(f) :])


def simulated_stock(seed: int, wrong: bool = False) -> SimulatedStock:
    """Any 15 consecutive seeds hold each pair of a life history and a fishing history once."""
    rng = np.random.default_rng(seed)
    life, history = list(LIVES)[seed % 3], list(HISTORIES)[seed % 5]
    fish, n_years = random_fish(life, wrong, rng), int(rng.integers(35, 56))
    f_msy, scale = fish.f_msy, 10 ** rng.uniform(2, 6)
    f = f_msy * fishing(history, n_years, rng)
    numbers = scale * numbers_at_age(fish, f, rng)
    years = np.arange(LAST_YEAR - n_years, LAST_YEAR) + 1
    catch = np.array([fish.catch(*year) for year in zip(numbers, f, strict=True)])
    catch *= rng.lognormal(0, rng.uniform(0.03, 0.1), n_years)
    biomass, fishable = numbers @ fish.weight, numbers @ (fish.weight * fish.selectivity)
    indices = {"year": years}
    for name, seen in {"survey": biomass, "cpue": fishable ** (0.6 if wrong else 1)}.items():
        values = seen / seen.mean() * rng.lognormal(0, rng.uniform(0.15, 0.35), n_years)
        indices[name] = np.where(years > LAST_YEAR - rng.integers(20, 36), values, np.nan)
    best = scale * fish.steady(f_msy)
    biology = ("natural_mortality", "recruitment_age", "maturity", "growth")
    return SimulatedStock(
        life,
        history,
        config={
            "name": f"Simulated stock {seed}",
            "model": "yddm",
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
