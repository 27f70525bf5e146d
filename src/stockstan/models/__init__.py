"""The registry of models.

A model is a package with two modules. `data.check(stock)` raises InputError on a stock it cannot
fit and returns notes and warnings on what it assumes; it imports no more than NumPy and pandas,
so that checking is quick. `model.MODEL` does the rest. `template` may write a starter, and
`stated` lists the priors of a model that has them.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

from stockstan.core.messages import notes_and_warnings
from stockstan.errors import InputError
from stockstan.inputs.config.model_specs import MODEL_SPECS

if TYPE_CHECKING:
    from stockstan.core.messages import Message
    from stockstan.engines.problem import Run
    from stockstan.inputs.stock import Stock
    from stockstan.models.assessment import Assessment
    from stockstan.models.interface import DynamicModel, Estimate, Model
    from stockstan.models.priors import Prior

Found = TypeVar("Found", "Assessment", "Estimate")


def check(stock: "Stock") -> "list[Message]":
    """Refuse a stock that its model cannot fit; else list what the model assumes about it."""
    from stockstan.models.input_checks import check_numbers, closures, require_units
    from stockstan.models.options import unused_keys
    from stockstan.models.outliers import outlier_warnings

    require_units(stock)
    data, unused = _module(stock, "data"), unused_keys(stock)
    implausible = [*check_numbers(stock), *closures(stock)]  # first: a model computes with them
    return list(
        dict.fromkeys([*unused, *data.check(stock), *implausible, *outlier_warnings(stock)])
    )


def stated_priors(stock: "Stock") -> "dict[str, Prior | Message]":
    """The priors that a fit would have, by parameter. One that is tied to others is in words."""
    return _module(stock, "stated").stated_priors(stock) if stock.config.spec.has_priors else {}


def prior_keys(stock: "Stock") -> set[str]:
    """The keys under `priors` that name a parameter of this stock, whatever its config gives."""
    bare = replace(stock, config=stock.config.model_copy(update={"priors": {}}))
    return _module(stock, "stated").prior_keys(bare) if stock.config.spec.has_priors else set()


def default_priors(stock: "Stock") -> dict[str, Any]:
    """The name of the stock's `preset` and its default priors, as a config would state them.

    A saved fit records them, and gets back in its config any that has since changed. So stating
    one must give the same model as leaving it out. Saved results open without the input checks,
    so a stock that lacks what the priors rest on has none.
    """
    if not stock.config.spec.has_prior_presets:
        return {}
    try:
        _module(stock, "data").check_needs(stock)
        return _module(stock, "stated").default_priors(stock)
    except InputError:
        return {}


def fit(stock: "Stock", run: "Run") -> "Assessment":
    """Check the stock and fit its model. What the readers and the check say comes first."""
    if stock.config.spec.dynamic:
        return summarise(estimate(stock, run))
    assumed, model = check(stock), _module(stock, "model").MODEL
    with _one_thread():
        return _after([*stock.warnings, *stock.notes, *assumed], model.fit(stock, run))


def estimate(stock: "Stock", run: "Run", start: "Estimate | None" = None) -> "Estimate":
    """The first half of `fit` for a model through time, with no tables or reference points.

    `start` is an earlier estimate of the same model, on data that differ by a year or so.
    """
    assumed, model = check(stock), _module(stock, "model").MODEL
    if not stock.config.spec.dynamic:
        raise stock.config_error("model", "only a model through time has an estimate apart")
    if start is not None and start.stock.config.model != stock.config.model:
        raise stock.config_error("model", f"it cannot start from a {start.stock.config.model} fit")
    with _one_thread():
        found = model.estimate(stock, run, start)
    return _after([*stock.warnings, *stock.notes, *assumed], found)


def summarise(estimate: "Estimate") -> "Assessment":
    """The second half of `fit`."""
    from stockstan.models.parameters import bound_warnings, f_bound_warnings

    with _one_thread():
        found = _module(estimate.stock, "model").MODEL.summarise(estimate)
    warnings = (*found.warnings, *f_bound_warnings(found), *bound_warnings(found))
    return _after([*estimate.warnings, *estimate.notes], replace(found, warnings=warnings))


def _after(earlier: "Iterable[Message]", found: Found) -> Found:
    """With these notes and warnings before its own, each once."""
    notes, warnings = notes_and_warnings([*earlier, *found.warnings, *found.notes])
    return replace(found, notes=notes, warnings=warnings)


def _one_thread() -> AbstractContextManager:
    """Threaded linear algebra rounds by the number of cores, and chains amplify the last digit."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def model_for(stock: "Stock") -> "Model | DynamicModel":
    return _module(stock, "model").MODEL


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


def _module(stock: "Stock", name: str) -> ModuleType:
    if (model := stock.config.model) not in MODEL_SPECS:
        message = f"{model!r} is unknown; use one of {', '.join(MODEL_SPECS)}"
        raise stock.config_error("model", message)
    return import_module(f"{__name__}.{stock.config.spec.package}.{name}")
