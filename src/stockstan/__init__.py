"""Bayesian fish stock assessment on Stan."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stockstan.errors import InputError, StockstanError

if TYPE_CHECKING:
    from stockstan.api import Fit as Fit
    from stockstan.api import fit as fit
    from stockstan.api import load as load
    from stockstan.checking import Check as Check
    from stockstan.checking import check as check
    from stockstan.evaluating import Evaluation as Evaluation
    from stockstan.evaluating import batch as batch
    from stockstan.evaluating import compare as compare
    from stockstan.evaluating import retro as retro
    from stockstan.evaluating import self_test as self_test
    from stockstan.evaluating import sensitivity as sensitivity
    from stockstan.methods import apply_age_length_key as apply_age_length_key
    from stockstan.methods import catch_curve as catch_curve
    from stockstan.methods import compare_methods as compare_methods
    from stockstan.methods import fit_catch_effort as fit_catch_effort
    from stockstan.methods import simplified_cohort as simplified_cohort
    from stockstan.methods import split_by_species as split_by_species
    from stockstan.methods import standardise_cpue as standardise_cpue
    from stockstan.projections import Advice as Advice
    from stockstan.projections import project as project

__version__ = "0.3.0"

# The public names and their modules. Each is loaded on first use, so that commands start quickly.
_EXPORTS = {
    "Fit": "api",
    "fit": "api",
    "load": "api",
    "Check": "checking",
    "check": "checking",
    "Advice": "projections",
    "project": "projections",
    "Evaluation": "evaluating",
    "batch": "evaluating",
    "compare": "evaluating",
    "retro": "evaluating",
    "self_test": "evaluating",
    "sensitivity": "evaluating",
    "apply_age_length_key": "methods",
    "catch_curve": "methods",
    "compare_methods": "methods",
    "fit_catch_effort": "methods",
    "simplified_cohort": "methods",
    "split_by_species": "methods",
    "standardise_cpue": "methods",
}

__all__ = ["InputError", "StockstanError", *_EXPORTS]


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module(f"{__name__}.figures")
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "figures", "__version__"])
