"""The data of stan/model/delay/data.stan, which both programs read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Life
from stockstan.biology.delay_equilibrium import (
    mortality_table,
    per_recruit,
    unfished_ssb_per_recruit,
)
from stockstan.models import priors
from stockstan.models.delay import presets
from stockstan.models.delay.design import Design
from stockstan.models.delay.parameters import (
    IN_CATCH_UNITS,
    catchability_name,
    is_general,
    is_hockey_stick,
    is_integrated,
)
from stockstan.models.priors import FAMILIES, Prior

_UNIT = Prior("fixed", 1, 1, 1, 1)
# F over M. The log odds of depletion are nearly a straight line in its log at the low end.
_DEPLETING_F = np.append([1e-4, 3e-3], np.geomspace(0.02, 20, 30))


def shared_data(design: Design) -> dict[str, Any]:
    return {
        "n_years": design.calendar.n_years,
        "n_steps": design.calendar.n_steps,
        "hockey_stick": int(is_hockey_stick(design.stock)),
        **_life_data(design),
        **_catch_data(design),
        **_index_data(design),
        **_productivity_data(design),
        **_response_data(design),
        **_general_data(design),
        **priors.stan_data(list(hyperpriors(design).values())),
    }


def hyperpriors(design: Design) -> dict[str | float, Prior]:
    """The priors of Stan's `hyper`, by name; a fixed power, and the 0 of no effect, by value.

    An integrated catchability holds its place as 1.
    """
    given = design.priors
    constants = [0.0, *(b for b in design.surveys.responses.power if not isinstance(b, str))]
    pairs: list[tuple[str | float, Prior]] = [*given.spreads.items(), *given.responses.items()]
    pairs += [(x, Prior("fixed", x, x, x, x)) for x in constants]
    for block, q in given.catchability.items():
        pairs.append((catchability_name(block), _UNIT if is_integrated(q) else q))
    return dict(pairs)


def _response_data(design: Design) -> dict[str, Any]:
    responses = design.surveys.responses
    at = {name: place for place, name in enumerate(hyperpriors(design), 1)}
    # Stan's JSON cannot hold a matrix without columns.
    effects: Sequence[str | float] = responses.effects or [0.0]
    spare = np.zeros((len(responses.sigma), len(effects) - len(responses.effects)))
    return {
        "index_se": responses.errors,
        "at_index_sd": [at[name] for name in responses.sigma],
        "at_power": [at[power] for power in responses.power],
        "n_effects": len(effects),
        "at_effect": [at[name] for name in effects],
        "covariates": np.hstack([responses.covariates, spare]),
    }


def _general_data(design: Design) -> dict[str, Any]:
    given, weights = design.priors, design.catches.weights
    share, spread = presets.BREAK_POINT_SHARE
    return {
        "step_freedom": presets.STEP_FREEDOM * is_general(design.stock),
        "has_f_over_m": int(given.f_over_m is not None),
        "f_over_m_prior": [given.f_over_m.a, given.f_over_m.b] if given.f_over_m else [0, 1],
        "n_caught": np.count_nonzero(weights),
        "caught_years": np.flatnonzero(weights) + 1,
        "catch_share": weights[weights > 0],
        "depletion_spread": presets.DEPLETION_SPREAD * ("initial_depletion" in given.tied),
        "early_years": presets.EARLY_YEARS,
        "n_depletion_table": len(_DEPLETING_F),
        "depletion_table": _depletion_table(design.life),
        "break_point_centre": np.log(share / (1 - share)),
        "break_point_spread": spread * ("break_point" in given.tied),
    }


def _depletion_table(life: Life) -> Floats:
    f = life.natural_mortality * _DEPLETING_F
    even = np.full(life.steps, 1 / life.steps)
    left = per_recruit(life, f[:, None] * even).ssb / unfished_ssb_per_recruit(life)
    return table(np.log(f), np.log(left / (1 - left)))


def _productivity_data(design: Design) -> dict[str, Any]:
    scaled = [
        prior.scaled(1 / design.biomass_unit) if name in IN_CATCH_UNITS else prior
        for name, prior in design.priors.productivity.items()
    ]
    return {
        "productivity_family": [FAMILIES.index(prior.family) for prior in scaled],
        # The program needs finite logs; no stock is a billion times from its own catch.
        "productivity_prior": [
            [p.a, min(p.b, 1e9), max(p.lower, 1e-9), min(p.upper, 1e9)] for p in scaled
        ],
    }


def table(x: Floats, y: Floats) -> Floats:
    """Points with rising x, as the table that stan/model/tables.stan reads."""
    slopes = np.pad(np.diff(y) / np.diff(x), 1)
    return np.column_stack([x, y, np.diff(slopes) / 2])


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
        "n_blocks": len(block_start),
        "log_index": surveys.log_values,
        "term_start": np.append(terms.starts, len(terms.step)) + 1,
        "term_weight": terms.weight * state_units(design)[terms.element],
        "term_state": terms.element * (calendar.n_years + calendar.monthly) + row + 1,
        "block": surveys.block_of + 1,
        "block_start": np.append(block_start, len(surveys.rows)) + 1,
        "integrated": [float(is_integrated(q)) for q in blocks],
        "tilt": [float(is_integrated(q) and q.family == "uniform") for q in blocks],
    }
