"""The registry of models.

A model is a package with two modules. `data.check(stock)` raises InputError on a stock it cannot
fit and returns notes on what it assumes, each a `Doubt` if it could change the answer; it imports
no more than NumPy and pandas, so that checking is quick. `model.MODEL` does the rest. `template`
may write a starter, and `stated` lists the priors of a model that has them.
"""

from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockstan.errors import InputError
from stockstan.inputs.schema.model_specs import MODEL_SPECS

if TYPE_CHECKING:
    from stockstan.engines.interface import Run
    from stockstan.inputs.stock import Stock
    from stockstan.models.assessment import Assessment
    from stockstan.models.interface import Model
    from stockstan.models.priors import Prior


def check(stock: "Stock") -> list[str]:
    """Refuse a stock that its model cannot fit; else list what the model assumes about it."""
    from stockstan.models.options import refuse_sam_options, refuse_vpa_index_options
    from stockstan.models.sense import check_numbers

    package = _package(stock)
    refuse_vpa_index_options(stock)
    refuse_sam_options(stock)
    doubts = check_numbers(stock)  # first, as a model's own checks compute with these numbers
    return [*import_module(f"{package}.data").check(stock), *doubts]


def stated_priors(stock: "Stock") -> "dict[str, Prior | str]":
    """The priors that a fit would have, by parameter. One that is tied to others is in words."""
    module = f"{_package(stock)}.stated"
    return import_module(module).stated_priors(stock) if find_spec(module) else {}


def default_priors(stock: "Stock") -> dict[str, Any]:
    """The name of the stock's `preset` and its default priors, as a config would state them.

    A saved fit records them, and gets back in its config any that has since changed. So stating
    one must give the same model as leaving it out. Saved results open without the input checks,
    so a stock that the model refuses has none.
    """
    try:
        module = f"{_package(stock)}.stated"
        found = find_spec(module) and getattr(import_module(module), "default_priors", None)
        return found(stock) if found else {}
    except Exception:  # a model's code may fail in any way on a stock that it has not checked
        if _is_refused(stock):
            return {}
        raise


def _is_refused(stock: "Stock") -> bool:
    try:
        check(stock)
    except Exception:  # the check itself counts on a config that today's schema accepts
        return True
    return False


def fit(stock: "Stock", run: "Run") -> "Assessment":
    """Check the stock and fit its model. What the readers and the check say comes first."""
    from threadpoolctl import threadpool_limits

    from stockstan.inputs.remarks import notes_and_warnings
    from stockstan.models.f_bounds import f_bound_warnings
    from stockstan.models.prior_bounds import bound_warnings

    assumed = check(stock)
    model = model_for(stock)
    # Threaded linear algebra rounds by the number of cores, and chains amplify the last digit.
    with threadpool_limits(1):
        assessment = model.fit(stock, run)
    notes, doubts = notes_and_warnings([*stock.notes, *assumed, *assessment.notes])
    bounds = [*f_bound_warnings(assessment), *bound_warnings(assessment)]
    warnings = dict.fromkeys([*stock.warnings, *doubts, *assessment.warnings, *bounds])
    return replace(assessment, notes=notes, warnings=tuple(warnings))


def model_for(stock: "Stock") -> "Model":
    return import_module(f"{_package(stock)}.model").MODEL


def write_starter(model: str, folder: Path, stock: "Stock | None" = None) -> None:
    """Write a commented config and its tables into an empty folder.

    They are simulated, or with `stock` they are its tables and the defaults that suit them.
    """
    modules = {name: f"{__name__}.{spec.package}.template" for name, spec in MODEL_SPECS.items()}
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
    if name not in MODEL_SPECS:
        raise stock.config_error(
            "model", f"{name!r} is unknown; use one of {', '.join(MODEL_SPECS)}"
        )
    return f"{__name__}.{stock.config.spec.package}"
