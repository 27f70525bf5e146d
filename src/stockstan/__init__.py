"""Bayesian fish stock assessment on Stan."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stockstan.errors import InputError, StockstanError

if TYPE_CHECKING:
    from stockstan.api import Fit as Fit
    from stockstan.api import fit as fit
    from stockstan.api import load as load

__version__ = "0.1.0"

# The public names and their modules. Each is loaded on first use, so that commands start quickly.
_EXPORTS = {
    "Fit": "api",
    "fit": "api",
    "load": "api",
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
