"""Keep parameters at the full fit's estimates, by fixing them under `priors`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stockstan import models
from stockstan.errors import InputError
from stockstan.inputs.schema.priors import PRESET, PriorSpec
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import is_fixed
from stockstan.models.priors import NO_SUCH_PARAMETER, variable_name
from stockstan.quantities import ParameterId

_SLASH = variable_name("/")


def check(stock: Stock, names: Sequence[str]) -> None:
    """Refuse what can be refused before the full fit, which may take hours."""
    for name in names:
        if not stock.config.spec.has_priors:
            raise _error(stock, name, "a VPA has no `priors`, and so no parameter can be fixed")
        if name == PRESET:
            raise _error(stock, name, NO_SUCH_PARAMETER)
        if cause := _unknown(stock, name.replace(_SLASH, "/")) and _unknown(stock, name):
            raise _error(stock, name, cause)


def estimates(base: Assessment, names: Sequence[str]) -> dict[str, float]:
    """The estimate of each parameter of these names or kinds, by its key under `priors`."""
    found = {key: value for name in names for key, value in _named(base, name).items()}
    try:
        models.check(fixed(base.stock, found))
    except InputError as error:
        raise InputError(f"hold {', '.join(names)}: this cannot be fixed. {error}") from None
    return found


def fixed(stock: Stock, values: Mapping[str, float]) -> Stock:
    """Some default priors depend on which others are given. Those stay as the stock has them."""
    held = _with_priors(stock, {key: PriorSpec(fixed=x) for key, x in values.items()})
    after = models.default_priors(held)
    moved = {
        key: PriorSpec.model_validate(prior)
        for key, prior in models.default_priors(stock).items()
        if key not in held.config.priors and after.get(key, prior) != prior
    }
    return _with_priors(held, moved)


def _with_priors(stock: Stock, priors: Mapping[str, PriorSpec]) -> Stock:
    config = stock.config.model_copy(update={"priors": {**stock.config.priors, **priors}})
    return replace(stock, config=config)


def _named(base: Assessment, name: str) -> dict[str, float]:
    free = {
        key: value["estimate"]
        for key, value in base.parameters.items()
        if value["estimate"] is not None and not is_fixed(base, key)
    }
    chosen = [key for key in free if variable_name(name) in (key, ParameterId.parse(key).name)]
    if not chosen:
        cause = f"the fit does not estimate it; it estimates {', '.join(free)}"
        raise _error(base.stock, name, cause)
    return {_prior_key(base.stock, key): free[key] for key in chosen}


def _prior_key(stock: Stock, parameter: str) -> str:
    """Results spell the slash in an index's name otherwise than the config may."""
    if _SLASH in parameter and _unknown(stock, parameter):
        return parameter.replace(_SLASH, "/")
    return parameter


def _unknown(stock: Stock, key: str) -> str:
    """What the model says of a key that it does not know. Only the name is on trial."""
    try:
        models.check(_with_priors(stock, {key: PriorSpec(fixed=0.5)}))
    except InputError as error:
        return "".join(str(error).partition(NO_SUCH_PARAMETER)[1:])
    return ""


def _error(stock: Stock, name: str, cause: str) -> InputError:
    return InputError(f"{stock.source}: hold {name}: {cause}")
