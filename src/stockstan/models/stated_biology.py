"""Weight, M and maturity as the user gave them, wherever that was."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stockstan.biology.growth import Growth, mean_von_bertalanffy_weights
from stockstan.core.arrays import Floats, Ints
from stockstan.core.messages import Message, phrase
from stockstan.inputs.config.shared_keys import PriorSpec
from stockstan.inputs.stock import Stock
from stockstan.models.data_limited.catch_curve.data import LIFE_SPAN_TIMES_M

M_SCALE = "natural_mortality_scale"  # a key of both `biology` and `priors`
_YEARS_OF_GROWTH = 6  # how far to follow a recursion, which has no oldest age


@dataclass(frozen=True)
class Stated:
    """`values` has a row a year, or one row; and a column an age, or one column for all."""

    key: str | Message  # of the config; in words if it is a product of several
    values: pd.DataFrame

    @property
    def at_age(self) -> pd.Series:
        """The mean over the years."""
        return self.values.mean().dropna()


def natural_mortality(stock: Stock) -> Stated | None:
    """M a year, after every scale that is not estimated."""
    found = _given(stock, "natural_mortality")
    if found is None and (life_span := stock.config.simplified_cohort.life_span):
        found = _row(stock, "simplified_cohort.life_span", LIFE_SPAN_TIMES_M / life_span)
    if found is None:
        return None
    key = found.key
    if stock.config.biology.natural_mortality_scale != 1:
        key = phrase("{key} times biology.natural_mortality_scale", key=key)
    if _fixed_by_prior(stock) != 1:
        key = phrase("{key} times priors.natural_mortality_scale", key=key)
    return Stated(key, found.values * fixed_m_scale(stock))


def fixed_m_scale(stock: Stock) -> float:
    """The known factor on the M that was given: the biology's, times a prior's fixed value."""
    return stock.config.biology.natural_mortality_scale * _fixed_by_prior(stock)


def _fixed_by_prior(stock: Stock) -> float:
    config = stock.config
    prior = config.priors.get(M_SCALE) if config.spec.has_priors else None
    # A value that is not above 0 is left for the model to refuse, with its other priors.
    if isinstance(prior, PriorSpec) and prior.fixed is not None and prior.fixed > 0:
        return prior.fixed
    return 1.0


def maturity(stock: Stock) -> Stated | None:
    return _given(stock, "maturity")


def selectivity(stock: Stock) -> Stated | None:
    values = stock.config.fishing.selectivity
    return None if values is None else _row(stock, "fishing.selectivity", values)


def weights(stock: Stock) -> list[Stated]:
    """Every weight of one fish by age, in `units.weight`. The stock's own comes first."""
    found = [_given(stock, name) for name in ("weight", "catch_weight", "landings_weight")]
    stated = [replace(one, values=one.values.where(one.values > 0)) for one in found if one]
    growth = _growth(stock)
    return [one for one in stated if len(one.at_age)] + ([growth] if growth else [])


def recruitment_age(stock: Stock) -> float:
    """In years."""
    spec = stock.config.spec
    if "catch_at_age" in stock.tables and (spec.by_age or not spec.dynamic):
        return stock.tables["catch_at_age"].columns[0]
    biology = stock.config.biology
    in_years = stock.config.catch_effort.recruitment_age or biology.recruitment_age
    return in_years or (biology.recruitment_age_months or 0) / 12


def _given(stock: Stock, name: str) -> Stated | None:
    """The config comes first: a model that reads tables too refuses to have both."""
    if (values := getattr(stock.config.biology, name, None)) is not None:
        return _row(stock, f"biology.{name}", values)
    if f"{name}_at_age" in stock.tables:
        return Stated(f"data.{name}_at_age", stock.tables[f"{name}_at_age"])
    if name in stock.tables.get("biology", ()):
        return Stated("data.biology", stock.tables["biology"][[name]].T)
    return None


def _row(stock: Stock, key: str, values: object, apart: float = 1) -> Stated:
    row = np.atleast_2d(np.asarray(values, float))
    ages = recruitment_age(stock) + apart * np.arange(row.shape[1])
    return Stated(key, pd.DataFrame(row, columns=ages))


def _growth(stock: Stock) -> Stated | None:
    growth, key = stock.config.biology.growth, "biology.growth"
    if growth is None:
        return None
    if growth.weights:
        return _row(stock, key, growth.weights)
    if growth.weights_by_month:
        return _row(stock, key, growth.weights_by_month, 1 / 12)
    if curve := growth.von_bertalanffy:
        first = recruitment_age(stock)
        edges = (first + np.arange(max(int(curve.max_age - first), 0) + 2)).astype(float)
        with np.errstate(all="ignore"):  # an overflow is refused as too heavy
            means = mean_von_bertalanffy_weights(edges, **curve.model_dump(exclude={"max_age"}))
        return _row(stock, key, np.nan_to_num(means, nan=np.inf, posinf=np.inf))
    return _row(stock, key, recursion_weights(stock, np.arange(_YEARS_OF_GROWTH)))


def recursion_weights(stock: Stock, years: Ints) -> Floats:
    """The weights at these years after recruitment, where growth is a recursion."""
    growth = stock.config.biology.growth
    assert growth is not None
    recursion = Growth(**growth.model_dump(include={"omega", "rho", "w0"}))
    return recursion.weight(years * stock.config.spec.steps_a_year)
