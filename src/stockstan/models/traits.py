"""What the layers above need to know of a model without loading it, and Stan with it."""

from collections.abc import Callable
from dataclasses import dataclass

from stockstan.inputs.schema import Config
from stockstan.inputs.schema.base import Span
from stockstan.inputs.stock import MEAN_WEIGHT, Stock


@dataclass(frozen=True)
class Traits:
    """The defaults are those of a model that does not follow a stock through time."""

    default_curve: str | None = None
    has_priors: bool = False
    has_prior_presets: bool = False
    fits_mean_weight: bool = False
    splits_landings: bool = False  # from discards, given the tables
    projection_keys: tuple[str, ...] = ()  # of those that only some models honour
    carries_deviation: bool = False  # that of known recruits, into later years
    stochastic_msy: bool = False  # its advice takes that MSY unless the config says otherwise
    # The ages whose mean F it reports. None where its F is not a mean over ages.
    mean_f_ages: Callable[[Config], Span] | None = None


_EVERY_AGE = Span(open_from=0)
_DELAY = Traits(
    default_curve="beverton_holt", has_priors=True, has_prior_presets=True, fits_mean_weight=True
)
TRAITS = {
    "yddm": _DELAY,
    "mddm": _DELAY,
    "sam": Traits(
        default_curve="random_walk",
        has_priors=True,
        splits_landings=True,
        projection_keys=("fishing", "weights"),
        mean_f_ages=lambda config: config.sam.mean_f_ages or _EVERY_AGE,
    ),
    "vpa": Traits(
        splits_landings=True,
        projection_keys=("weights", "recruitment_errors"),
        carries_deviation=True,
        stochastic_msy=True,
        mean_f_ages=lambda config: config.vpa.mean_f_ages or _EVERY_AGE,
    ),
}


def traits_of(config: Config) -> Traits:
    return TRAITS.get(config.model, Traits())


def fits_mean_weight(stock: Stock) -> bool:
    """Whether the stock has mean weights, and a model that reads them."""
    return MEAN_WEIGHT in stock.tables and traits_of(stock.config).fits_mean_weight


def curve_name(config: Config) -> str | None:
    """`recruitment.curve`, or the model's default."""
    return config.recruitment.curve or traits_of(config).default_curve
