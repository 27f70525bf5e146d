"""The cost of a YDDM or MDDM gradient as the years and indices grow, and of reference points."""

import time
from pathlib import Path

import numpy as np
import yaml
from measure import gradient_microseconds

from stockstan.engines import embedded
from stockstan.inputs.load import read_stock
from stockstan.models.delay import monthly, yearly
from stockstan.models.delay.design import Design
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.reference import kobe_ratios, reference_points
from stockstan.models.delay.simulate import simulate

RECIPE = Path(__file__).parent.parent / "examples/simulated_jack_mackerel.yaml"
YEARS, SURVEY_YEARS, DRAWS = 47, 17, 12_000


def design_of(model: str, more_years: int = 1, more_indices: int = 1) -> Design:
    """The simulated jack mackerel, with its years or its 11 indices multiplied."""
    config = yaml.safe_load(RECIPE.read_text(encoding="utf-8")) | {"model": model}
    indices = config["indices"].items()
    config["indices"] = {f"{name}_{n}": x for name, x in indices for n in range(more_indices)}
    first_survey = 2020 - SURVEY_YEARS * more_years
    config["simulation"] |= {
        "years": f"{2020 - YEARS * more_years}-2019",
        "index_years": f"{first_survey}-2019",
        "monthly_catch_from": first_survey,
        "sigma_index": 0.4,
        "sigma_f": 0.01,
    }
    return Design.of(simulate(read_stock(config), seed=1).stock)


def loaded(design: Design) -> tuple:
    pilot = (monthly if design.calendar.monthly else yearly).pilot(design)
    point, problem = pilot.flat(pilot.guess), pilot.plain()
    return embedded.load(problem.program, problem.data), point


def gradient_costs(*designs: Design) -> np.ndarray:
    """Measured turn about, as a shared computer's speed changes from minute to minute."""
    programs = [loaded(design) for design in designs]
    return np.min([[gradient_microseconds(*each) for each in programs] for _ in range(5)], axis=0)


def reference_seconds(design: Design) -> tuple[float, float]:
    """For made-up draws: MSY and its kin, then the Kobe ratios of every year."""
    rng, shape = np.random.default_rng(1), design.catches.by_step.shape
    parameters = {"ssb0": rng.lognormal(7.3, 0.2, DRAWS), "steepness": rng.uniform(0.6, 1, DRAWS)}
    f = rng.lognormal(np.log(0.8 / shape[1]), 0.3, (DRAWS, *shape))
    posterior = Posterior(design, parameters, np.ones((DRAWS, YEARS)), f, np.zeros((DRAWS, YEARS)))
    began = time.perf_counter()
    reference_points(posterior)
    middle = time.perf_counter()
    kobe_ratios(posterior, posterior.recruits, f.sum(axis=2))
    return middle - began, time.perf_counter() - middle


if __name__ == "__main__":
    for model in ("yddm", "mddm"):
        sizes = ((1, 1), (10, 1), (1, 10))
        usual, *larger = gradient_costs(*(design_of(model, *more) for more in sizes))
        print(f"{model}, {YEARS} years and 11 indices: {usual:.0f} us a gradient")
        for what, cost in zip(("years", "indices"), larger, strict=True):
            print(f"  ten times the {what}: {cost / usual:.1f} times the cost")
        points, kobe = reference_seconds(design_of(model))
        print(
            f"  {DRAWS:,} draws: reference points {points:.2f} s, yearly Kobe ratios {kobe:.2f} s"
        )
