"""What a profile is over, and the stock with that quantity free or held at a value."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from stockstan import models
from stockstan.advice.simulations import dynamic_model
from stockstan.core.quantities import ParameterId
from stockstan.errors import InputError
from stockstan.evaluation.jobs import Fitter
from stockstan.evaluation.peels import last_catch_year, with_fixed, with_priors
from stockstan.inputs.config.shared_keys import Index, PriorSpec
from stockstan.inputs.index_meaning import shared_power
from stockstan.inputs.load import with_overrides
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import did_you_mean, listing
from stockstan.models.components import HELD_SSB
from stockstan.models.priors import Prior, kind_of, parameter_name, variable_name
from stockstan.models.stated_biology import M_SCALE, fixed_m_scale, natural_mortality

M, SSB = "natural_mortality", "ssb"

_ALIASES = {"m": M, "scale": SSB, "biology.natural_mortality": M, f"biology.{M_SCALE}": M_SCALE}
_F_RATIO = "plus_group_f_ratio"
_M_RANGE = PriorSpec(loguniform=(1 / 3, 3))  # of a factor on M that the config does not estimate
_HELD_SD = 0.005  # far below the error of any SSB
_STATES = ("fishing_mortality", "initial_f", "initial_numbers")  # with a prior, but no one value


@dataclass(frozen=True)
class Target:
    """`key` names the parameter in a config. The profile's values are `factor` times its own."""

    stock: Stock
    key: str
    given: float | None = None  # the value of the profile at which the config fixes it
    free: Stock | None = None  # the stock that estimates it then, if the model can
    per_year: bool = False  # M itself, in place of the factor on it

    @property
    def quantity(self) -> str:
        return M if self.per_year else variable_name(self.key)

    @property
    def factor(self) -> float:
        """M is the mean over ages and years, which all move together."""
        if not self.per_year or (stated := natural_mortality(self.stock)) is None:
            return 1.0
        own = self.stock.config.biology.natural_mortality_scale / fixed_m_scale(self.stock)
        return float(stated.at_age.mean()) * own

    @property
    def is_sampled(self) -> bool:
        return self.stock.config.spec.has_priors and self.stock.config.sampler.method == "mcmc"

    def held_at(self, value: float, ridge: float = 0.0) -> tuple[Stock, Fitter | None]:
        """The stock, and what fits it if a config cannot hold the value."""
        own = value / self.factor
        if own <= 0 and (self.key == SSB or not self.stock.config.spec.has_priors):
            raise InputError("it must be above 0")
        if not self.stock.config.spec.has_priors:
            return _held_vpa(self.stock, self.key, own, ridge)
        stock = self.free or self.stock
        return (
            _with_ssb(stock, own) if self.key == SSB else with_fixed(stock, {self.key: own})
        ), None


def target_of(stock: Stock, over: str) -> Target:
    """Raises InputError for a name that this model cannot hold."""
    dynamic_model(stock)
    name = _ALIASES.get(over.casefold(), over.removeprefix("priors.").removeprefix("vpa."))
    find = _of_priors if stock.config.spec.has_priors else _of_vpa
    try:
        found = find(stock, M_SCALE if name == M else name)
    except InputError as error:
        raise InputError(f"{stock.source}: over {over}: {error}") from None
    if name != M:
        return found
    found = replace(found, per_year=True)
    return replace(found, given=found.given and float(f"{found.given * found.factor:.12g}"))


def _of_priors(stock: Stock, name: str) -> Target:
    if name == SSB:
        return Target(stock, name)
    priors = _priors(stock)
    # A part of the model that is switched off has a key, but is not among the priors.
    off = {key for key in models.prior_keys(stock) if key not in map(kind_of, priors)}
    key = _one_of(name, [*priors, *sorted(x for x in off | {M_SCALE} if _is_off(x, priors))])
    if key in priors and not _is_fixed(priors[key]):
        return Target(stock, key)
    given = getattr(priors.get(key), "a", None)
    if key == M_SCALE:
        given = fixed_m_scale(stock) / stock.config.biology.natural_mortality_scale
    for free in _loosened(stock, key):
        with suppress(InputError):
            models.check(free)
            if not _is_fixed(_priors(free).get(key)):
                return Target(stock, key, given, free)
    raise InputError(
        f"the config fixes it, or does not use it. Give it a prior under `priors.{key}`."
    )


def _priors(stock: Stock) -> dict[str, Any]:
    """By parameter. Those of MCMC list them all, whereas maximum likelihood has none."""
    sampler = stock.config.sampler.model_copy(update={"method": "mcmc"})
    sampled = replace(stock, config=stock.config.model_copy(update={"sampler": sampler}))
    keys, stated = models.prior_keys(stock) | {M_SCALE}, models.stated_priors(sampled)
    return {str(k): x for k, x in stated.items() if k in keys and kind_of(k) not in _STATES}


def _is_off(key: str, priors: dict[str, Any]) -> bool:
    return key == kind_of(key) and key not in (*priors, *_STATES, "sigma_index_floor")


def _is_fixed(prior: object) -> bool:
    return prior is None or (isinstance(prior, Prior) and prior.is_fixed)


def _loosened(stock: Stock, key: str) -> Iterator[Stock]:
    """Ways to estimate a fixed parameter: under its default prior, or else a flat one."""
    if key == M_SCALE:
        yield with_priors(stock, {key: _M_RANGE})
        return
    config = stock.config
    of_curve = "sd" if key == "sigma_r" else key
    freed: dict[str, Any] = {
        "priors": {k: x for k, x in config.model_dump(mode="json")["priors"].items() if k != key},
        "recruitment.fixed": {k: x for k, x in config.recruitment.fixed.items() if k != of_curve},
    }
    if kind_of(key) == "sigma_survival":
        freed["sam.survival_sd"] = None
    yield (plain := with_overrides(stock, freed))
    yield with_overrides(plain, {"priors": {**freed["priors"], key: "uniform"}})


def _one_of(name: str, known: list[str]) -> str:
    """The parameter of this name, or the only one of this kind."""
    same = [key for key in known if variable_name(key) == variable_name(name)]
    found = same or [key for key in known if f"{key[:-1]}, ".startswith(_opening(name))]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"there are several; choose one of {'; '.join(found)}.")
    names = ["M", "scale", SSB, *dict.fromkeys(map(kind_of, known))]
    hint = did_you_mean(name, [*names, *known])
    raise InputError(f"this model has no such parameter.{hint} It has {listing(names, most=30)}.")


def _opening(name: str) -> str:
    """How the names of the elements of `catchability`, or of `catchability[survey]`, start."""
    return f"{name[:-1]}, " if name.endswith("]") else f"{name}["


def _with_ssb(stock: Stock, value: float) -> Stock:
    """SSB is no parameter of SAM. An all but exact observation of it does the same as fixing it."""
    table = stock.tables["indices"]
    row = pd.DataFrame({"index": [HELD_SSB], "year": last_catch_year(stock), "value": value})
    table = pd.concat([table, row.reindex(columns=table.columns).astype(table.dtypes)])
    indices = {**stock.config.indices, HELD_SSB: Index(measures="ssb")}
    config = stock.config.model_copy(update={"indices": indices})
    tables = {**stock.tables, "indices": table.reset_index(drop=True)}
    held = {"catchability": 1.0, "sigma_index": _HELD_SD}
    fixed = {parameter_name(kind, HELD_SSB): x for kind, x in held.items()}
    return with_fixed(replace(stock, config=config, tables=tables), fixed)


def _of_vpa(stock: Stock, name: str) -> Target:
    from stockstan.models.vpa.data import prepare  # a model is loaded only when it is used

    data = prepare(stock)
    if data.rule == "recent_mean":
        raise InputError("an untuned VPA has no objective to profile. Tune it to an index.")
    given = {M_SCALE: 1.0, _F_RATIO: stock.config.vpa.plus_group_f_ratio}
    powers = {parameter_name("power", index): index for index in stock.index_names}
    terminal = [parameter_name("terminal_f", str(age)) for age in data.last_ages[:-1]]
    if name == SSB and not data.has_ssb:
        raise InputError("without weight and maturity there is no SSB. Choose a `terminal_f`.")
    key = name if name == SSB else _one_of(name, [*given, *powers, *terminal])
    if key in powers and not isinstance(power := stock.index(powers[key]).power, str):
        return Target(stock, key, power, _with_power(stock, powers[key], "estimate"))
    return Target(stock, key, given.get(key))


def _held_vpa(stock: Stock, key: str, value: float, ridge: float) -> tuple[Stock, Fitter | None]:
    """A ridge that the free fit chose stays, or each value would have another objective."""
    from stockstan.models.vpa.held import Held

    settings = {"vpa.bootstrap": None, "vpa.ridge": ridge or None}
    own = ParameterId.parse(key, stock.index_names)
    if key == M_SCALE:
        settings[f"biology.{key}"] = value * stock.config.biology.natural_mortality_scale
    elif key == _F_RATIO:
        settings[f"vpa.{key}"] = value
    stock = with_overrides(stock, settings)
    if own.name == "power":
        return _with_power(stock, own.series, value), None
    if key in (M_SCALE, _F_RATIO):
        return stock, None
    return stock, Held(value, None if key == SSB else int(own.label))


def _with_power(stock: Stock, index: str, power: float | str) -> Stock:
    """The indices that share its power get it too."""
    group = shared_power(stock.index(index))
    sharing = [n for n in stock.index_names if group and shared_power(stock.index(n)) == group]
    return with_overrides(stock, {f"indices.{name}.power": power for name in sharing or [index]})
