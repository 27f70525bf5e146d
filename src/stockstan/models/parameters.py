"""A fit's parameters one number at a time, with their priors."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.priors import Prior
from stockstan.quantities import ParameterId


@dataclass(frozen=True)
class Scalar:
    """The draws of a parameter, or of one element of a vector of them."""

    key: ParameterId
    draws: Floats  # (chain, draw)
    prior: Prior | None = None

    @property
    def name(self) -> str:
        return self.key.name

    @property
    def label(self) -> str:
        return str(self.key)


def priors_of(fit: Assessment) -> dict[str, Prior]:
    if "priors" not in fit.tables:
        return {}
    return {
        row["parameter"]: Prior(*(row[field.name] for field in fields(Prior)))
        for row in fit.tables["priors"].to_dict("records")
    }


def standard_errors(fit: Assessment) -> pd.DataFrame:
    """Of an ml fit's estimated parameters, with their `scale`. NaN for one that a bound holds."""
    table = fit.tables["standard_errors"]
    return table[table["year"].isna()].set_index("quantity")[["standard_error", "scale"]]


def is_fixed(fit: Assessment, name: str) -> bool:
    """An ml fit has no table of priors to say so, but a fixed value's interval has no width."""
    if prior := priors_of(fit).get(name):
        return prior.is_fixed
    value = fit.parameters[name]
    return fit.method == "ml" and value["lower"] is not None and value["lower"] == value["upper"]


def parameter_draws(fit: Assessment) -> list[Scalar]:
    """Every parameter that is reported or has a prior, but for fixed ones and yearly states."""
    if fit.draws is None:
        return []
    posterior, priors = fit.draws.children["posterior"].dataset, priors_of(fit)
    scalars = []
    for name in dict.fromkeys([*fit.parameters, *priors]):
        if name not in posterior.data_vars or "year" in posterior[name].dims:
            continue
        variable = posterior[name]
        values = variable.to_numpy().astype(float)
        labels = [variable[dim].to_numpy() for dim in variable.dims[2:]]
        for place in np.ndindex(values.shape[2:]):
            element = (str(axis[k]) for axis, k in zip(labels, place, strict=True))
            key = ParameterId.parse(name).within(*element)
            scalars.append(Scalar(key, values[:, :, *place], priors.get(name)))
    return [scalar for scalar in scalars if varies(scalar.draws)]


def headline_draws(fit: Assessment) -> list[Scalar]:
    """What advice rests on: the last year's biomass and F, and MSY."""
    if fit.draws is None:
        return []
    posterior = fit.draws["posterior"]
    scalars = []
    for name in ("biomass", "fishing_mortality", "msy"):
        if name not in posterior.data_vars:
            continue
        variable, key = posterior[name], ParameterId(name)
        if "year" in variable.dims:
            year = int(fit.series(name)["estimate"].last_valid_index())
            variable, key = variable.sel(year=year), key.within(str(year))
        scalars.append(Scalar(key, variable.to_numpy().astype(float)))
    return [scalar for scalar in scalars if varies(scalar.draws)]


def varies(draws: Floats) -> bool:
    return bool(np.isfinite(draws).all() and np.ptp(draws) > 0)
