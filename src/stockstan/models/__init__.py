"""The registry of models.

A model is a package with two modules. `data.check(stock)` raises InputError on a stock it cannot
fit and returns notes on what it assumes; it imports no more than NumPy and pandas, so that
checking is quick. `model.MODEL` does the rest. A third, `template`, may write a starter.
"""

from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from stockstan.errors import InputError

if TYPE_CHECKING:
    from stockstan.engines.interface import Run
    from stockstan.inputs.stock import Stock
    from stockstan.models.assessment import Assessment
    from stockstan.models.interface import Model

PACKAGES = {
    "yddm": "delay",
    "mddm": "delay",
    "sam": "sam",
    "vpa": "vpa",
    "catch_effort": "catch_effort",
    "catch_curve": "simplified_cohort",
    "simplified_cohort": "simplified_cohort",
    "mixed_stock": "mixed_stock",
    "delta_glm": "delta_glm",
}


def check(stock: "Stock") -> list[str]:
    """Refuse a stock that its model cannot fit; else list what the model assumes about it."""
    from stockstan.models.options import refuse_sam_options, refuse_vpa_index_options

    package = _package(stock)
    refuse_vpa_index_options(stock)
    refuse_sam_options(stock)
    return list(import_module(f"{package}.data").check(stock))


def fit(stock: "Stock", run: "Run") -> "Assessment":
    """Check the stock and fit its model. The notes of the readers and the check come first."""
    from threadpoolctl import threadpool_limits

    from stockstan.models.f_bounds import lean_warnings
    from stockstan.models.prior_bounds import bound_warnings

    assumed = check(stock)
    model = model_for(stock)
    # Threaded linear algebra rounds by the number of cores, and chains amplify the last digit.
    with threadpool_limits(1):
        assessment = model.fit(stock, run)
    notes = dict.fromkeys([*stock.notes, *assumed, *assessment.notes])
    bounds = [*lean_warnings(assessment), *bound_warnings(assessment)]
    warnings = dict.fromkeys([*assessment.warnings, *bounds])
    return replace(assessment, notes=tuple(notes), warnings=tuple(warnings))


def model_for(stock: "Stock") -> "Model":
    return import_module(f"{_package(stock)}.model").MODEL


def write_starter(model: str, folder: Path, stock: "Stock | None" = None) -> None:
    """Write a commented config and its tables into an empty folder.

    They are simulated, or with `stock` they are its tables and the defaults that suit them.
    """
    modules = {name: f"{__name__}.{package}.template" for name, package in PACKAGES.items()}
    if model not in modules or find_spec(modules[model]) is None:
        known = ", ".join(name for name, module in modules.items() if find_spec(module))
        raise InputError(f"there is no starter for {model!r}; use one of {known}")
    template = import_module(modules[model])
    if stock is None:
        template.write_starter(folder, model)
    elif hasattr(template, "write_defaults"):
        check(stock)
        template.write_defaults(stock, folder)
    else:
        raise InputError(f"{model} derives no settings from its data; leave out --from")


def _package(stock: "Stock") -> str:
    name = stock.config.model
    if name not in PACKAGES:
        raise stock.config_error("model", f"{name!r} is unknown; use one of {', '.join(PACKAGES)}")
    return f"{__name__}.{PACKAGES[name]}"
