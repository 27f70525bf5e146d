"""The data of stan/delay/data.stan, which both programs read."""

from typing import Any

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay_equilibrium import mortality_table, unfished_ssb_per_recruit
from stockstan.models import priors
from stockstan.models.delay.design import Design
from stockstan.models.delay.parameters import IN_CATCH_UNITS, is_hockey_stick, is_integrated
from stockstan.models.priors import FAMILIES, Prior


def shared_data(design: Design) -> dict[str, Any]:
    return {
        "n_years": design.calendar.n_years,
        "n_steps": design.calendar.n_steps,
        "hockey_stick": int(is_hockey_stick(design.stock)),
        **_life_data(design),
        **_catch_data(design),
        **_index_data(design),
        **_productivity_data(design),
        **priors.stan_data(hyperpriors(design)),
    }


def hyperpriors(design: Design) -> list[Prior]:
    """The priors of Stan's `hyper`. An integrated catchability holds its place as 1."""
    blocks = design.priors.catchability.values()
    catchability = [Prior("fixed", 1, 1, 1, 1) if is_integrated(q) else q for q in blocks]
    return [*design.priors.spreads.values(), *catchability]


def _productivity_data(design: Design) -> dict[str, Any]:
    scaled = [
        prior.scaled(1 / design.biomass_unit) if name in IN_CATCH_UNITS else prior
        for name, prior in design.priors.productivity.items()
    ]
    return {
        "productivity_family": [FAMILIES.index(prior.family) for prior in scaled],
        # The program needs finite logs; no stock is a billion times from its own catch.
        "productivity_prior": [[p.a, p.b, max(p.lower, 1e-9), min(p.upper, 1e9)] for p in scaled],
    }


def table(x: Floats, y: Floats) -> Floats:
    """Points with rising x, as the table that stan/functions/tables.stan reads."""
    pieces = np.column_stack([x[:-1], 1 / np.diff(x), np.diff(y)])
    return np.vstack([[-1e6, 1, y[0]], pieces])


def state_units(design: Design) -> Floats:
    """The size, in the user's units, of one Stan unit of each element of the state."""
    return np.append(np.full(design.life.classes + 1, design.numbers_unit), design.biomass_unit)


def measure_weights(design: Design, measure: str) -> Floats:
    """Biomass or SSB weights by phase, in Stan's units."""
    return design.life.measures[measure] * state_units(design) / design.biomass_unit


def _life_data(design: Design) -> dict[str, Any]:
    life = design.life
    omega, rho, entry_weight = life.plus_growth
    ssb_per_recruit, mortality = mortality_table(life)
    return {
        "natural_mortality": life.natural_mortality,
        "classes": life.classes,
        "plus_growth": [omega / life.growth.w0, rho, entry_weight / life.growth.w0],
        "ssb_weight": measure_weights(design, "ssb")[life.spawning_phase],
        "unfished_ssb_per_recruit": unfished_ssb_per_recruit(life) / life.growth.w0,
        "n_mortality_table": len(mortality),
        "mortality_table": table(np.log(ssb_per_recruit / life.growth.w0), np.log(mortality)),
        "spawning_lag": life.spawning_lag,
    }


def _catch_data(design: Design) -> dict[str, Any]:
    catches, f = design.catches, design.priors.fishing_mortality
    observed = catches.observed.ravel()
    return {
        "log_catch": np.log(np.where(observed, catches.by_step.ravel() / design.biomass_unit, 1)),
        "observed": observed.astype(float),
        "fished": catches.fished.ravel().astype(float),
        "n_fished": int(catches.fished.sum()),
        "fished_steps": np.flatnonzero(catches.fished) + 1,
        "log_f_min": np.log(f.lower),
        "log_f_max": np.log(f.upper),
        "first_f_family": FAMILIES.index(f.family),
        "first_f_numbers": [f.a, f.b],
    }


def _index_data(design: Design) -> dict[str, Any]:
    """What an index measures stays in the user's units, and so does its catchability."""
    surveys, terms, calendar = design.surveys, design.terms, design.calendar
    block_start = np.flatnonzero(np.diff(surveys.block_of, prepend=-1))
    blocks = design.priors.catchability.values()
    # The monthly program keeps one more state, for the months before the first recruitment.
    row = np.array([calendar.recruitments_by(step) for step in terms.step])
    row -= not calendar.monthly
    return {
        "n_obs": len(surveys.rows),
        "n_terms": len(terms.step),
        "n_indices": len(surveys.names),
        "n_blocks": len(block_start),
        "log_index": surveys.log_values,
        "term_start": np.append(terms.starts, len(terms.step)) + 1,
        "term_weight": terms.weight * state_units(design)[terms.element],
        "term_state": terms.element * (calendar.n_years + calendar.monthly) + row + 1,
        "block": surveys.block_of + 1,
        "block_start": np.append(block_start, len(surveys.rows)) + 1,
        "block_index": surveys.index_of[block_start] + 1,
        "integrated": [float(is_integrated(q)) for q in blocks],
        "tilt": [float(is_integrated(q) and q.family == "uniform") for q in blocks],
    }
