"""The data of stan/data/delay.stan, which both programs read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stockstan.biology.delay import mortality_table
from stockstan.core.arrays import Floats, Ints
from stockstan.models.delay import priors
from stockstan.models.delay.design import Design
from stockstan.models.delay.priors import catchability_name, is_integrated
from stockstan.models.priors import FAMILIES, LOG_T_FREEDOM, Prior, fixed, stan_data
from stockstan.models.stated_biology import M_SCALE

# The parameters whose place in `hyper` a program is told, as `at_sigma_r` and so on.
_PLACED = ("sigma_r", "sigma_c", "sigma_f", "sigma_trend", "sigma_season", "sigma_weight")


def shared_data(design: Design) -> dict[str, Any]:
    return {
        "n_years": design.calendar.n_years,
        "n_steps": design.calendar.n_steps,
        "hockey_stick": int(priors.is_hockey_stick(design.stock)),
        **_life_data(design),
        **_catch_data(design),
        **_index_data(design),
        **_weight_data(design),
        **_productivity_data(design),
        **_response_data(design),
        **_tie_data(design),
        **stan_data(list(hyperpriors(design).values())),
    }


def hyperpriors(design: Design) -> dict[Any, Prior]:
    """The priors of Stan's `hyper`: parameters by name, and constants by value."""
    given = design.priors
    constants = [0.0, 1.0, *(b for b in design.surveys.responses.power if not isinstance(b, str))]
    blocks = given.catchability.items()
    sampled = {catchability_name(b): q for b, q in blocks if not is_integrated(q)}
    return {**given.spreads, **given.others, **{x: fixed(x) for x in constants}, **sampled}


def _response_data(design: Design) -> dict[str, Any]:
    """Where each parameter is in `hyper`. One that the fit does without is a constant there."""
    responses = design.surveys.responses
    at = {name: place for place, name in enumerate(hyperpriors(design), 1)}
    constants = dict.fromkeys(_PLACED, 1.0) | priors.SWITCHED_OFF
    # Stan's JSON cannot hold a matrix without columns.
    effects: Sequence[str | float] = responses.effects or [0.0]
    spare = np.zeros((len(responses.sigma), len(effects) - len(responses.effects)))
    return {
        **{f"at_{name}": at.get(name, at[value]) for name, value in constants.items()},
        "at_sigma_index": [at[name] for name in responses.sigma],
        "at_power": [at[power] for power in responses.power],
        "at_catchability": [at.get(catchability_name(b), at[1.0]) for b in design.surveys.blocks],
        "n_effects": len(effects),
        "at_effect": [at[name] for name in effects],
        "covariates": np.hstack([responses.covariates, spare]),
    }


def _tie_data(design: Design) -> dict[str, Any]:
    given, weights = design.priors, design.catches.weights
    share, spread = priors.BREAK_POINT_SHARE
    level = given.f_over_m or fixed(0)
    return {
        "f_over_m_centre": level.a,
        "f_over_m_spread": level.b,
        "f_over_m_freedom": LOG_T_FREEDOM * (level.family == "log_t"),
        "n_caught": np.count_nonzero(weights),
        "caught_years": np.flatnonzero(weights) + 1,
        "catch_share": weights[weights > 0],
        "depletion_spread": priors.DEPLETION_SPREAD * ("initial_depletion" in given.tied),
        "early_years": priors.EARLY_YEARS,
        "break_point_centre": np.log(share / (1 - share)),
        "break_point_spread": spread * ("break_point" in given.tied),
    }


def _weight_data(design: Design) -> dict[str, Any]:
    weights = design.mean_weights
    recruit = design.life.growth.w0 / design.stock.config.units.biomass_factor
    return {
        "n_weights": len(weights),
        "weight_years": weights.years - design.calendar.first_year + 1,
        "log_mean_weight": np.log(weights.values / recruit),
        "weight_gap": weights.gaps,
    }


def _productivity_data(design: Design) -> dict[str, Any]:
    scaled = [p.scaled(1 / design.unit_of(name)) for name, p in design.priors.productivity.items()]
    return {
        "productivity_family": [FAMILIES.index(prior.family) for prior in scaled],
        # The program needs finite logs; no stock is a billion times from its own catch.
        "productivity_prior": [
            [p.a, min(p.b, 1e9), max(p.lower, 1e-9), min(p.upper, 1e9)] for p in scaled
        ],
    }


def lookup_table(x: Floats, y: Floats) -> Floats:
    """Points with rising x, as a table for `looked_up` in stan/model/delay.stan."""
    slopes = np.pad(np.diff(y) / np.diff(x), 1)
    return np.column_stack([x, y, np.diff(slopes) / 2])


def term_groups(design: Design) -> Ints:
    """The group of fish that each term sees, from 0."""
    return np.minimum(design.terms.element, len(design.life.selectivity) - 1)


def _state_units(design: Design) -> Floats:
    """The size, in the user's units, of one Stan unit of each element of the state."""
    return np.append(np.full(design.life.classes + 1, design.numbers_unit), design.biomass_unit)


def _life_data(design: Design) -> dict[str, Any]:
    life, named = design.life, design.priors.named
    omega, rho, entry_weight = life.plus_growth
    ssb_per_recruit, mortality = mortality_table(life)
    in_biomass = _state_units(design) / design.biomass_unit
    return {
        "n_phases": life.steps,
        "natural_mortality": life.natural_mortality,
        "estimates_m": int(M_SCALE in named),
        "classes": life.classes,
        "n_groups": len(life.selectivity),
        "selectivity": list(life.selectivity),
        "selected": life.selected * np.ones(life.classes + 2),
        "plus_growth": [omega / life.growth.w0, rho, entry_weight / life.growth.w0],
        "biomass_weight": life.measures["biomass"] * in_biomass,
        "numbers_weight": life.measures["numbers"],
        "ssb_weight": life.measures["ssb"][life.spawning_phase] * in_biomass,
        "spawning_time": life.spawning_phase / life.steps,
        "spawning_lag": life.spawning_lag,
        "n_mortality_table": len(mortality),
        "mortality_table": lookup_table(
            np.log(ssb_per_recruit / life.growth.w0), np.log(mortality)
        ),
        "n_deviations": design.calendar.n_years * ("sigma_survival" in named),
        # Without a scale on the initial numbers, the YDDM's first recruits are the equilibrium's.
        "first_recruit": 1 if life.steps > 1 or "initial_numbers_scale" in named else 2,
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
        "step_freedom": design.preset.step_freedom,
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
        "index_se": surveys.responses.errors,
        "index_gap": surveys.gaps,
        "term_start": np.append(terms.starts, len(terms.step)) + 1,
        "term_weight": terms.weight * _state_units(design)[terms.element],
        "term_state": terms.element * (calendar.n_years + calendar.monthly) + row + 1,
        "block": surveys.block_of + 1,
        "block_start": np.append(block_start, len(surveys.rows)) + 1,
        "integrated": [float(is_integrated(q)) for q in blocks],
        "tilt": [float(is_integrated(q) and q.family == "uniform") for q in blocks],
    }
