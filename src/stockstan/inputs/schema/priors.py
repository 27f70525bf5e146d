"""A prior as the config states it, such as `{uniform: [0.01, 1]}` or `{fixed: 0.5}`."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PositiveFloat, TypeAdapter, model_validator

from stockstan.inputs.schema.base import Section
from stockstan.inputs.text import did_you_mean

PRESET = "preset"  # the one key under `priors` that is not a parameter
Preset = Literal["general", "thesis"]


class NaturalNormal(Section):
    mean: float
    sd: PositiveFloat

    @property
    def numbers(self) -> tuple[float, float]:
        return self.mean, self.sd


class NaturalLognormal(Section):
    median: PositiveFloat | None = None
    mean: PositiveFloat | None = None
    cv: float = Field(ge=1e-9, le=1e9)  # its square must neither vanish nor overflow

    @model_validator(mode="after")
    def _one_centre(self) -> Self:
        return self.require_one("give one of `median` and `mean`, with `cv`", "median", "mean")

    @property
    def numbers(self) -> tuple[float, float]:
        """The mean and SD of the logarithm."""
        variance = math.log1p(self.cv**2)
        if self.mean is not None:
            return math.log(self.mean) - variance / 2, math.sqrt(variance)
        assert self.median is not None
        return math.log(self.median), math.sqrt(variance)


class NaturalBeta(Section):
    mean: float = Field(gt=0, lt=1)
    sd: PositiveFloat | None = None
    cv: PositiveFloat | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.require_one("give one of `sd` and `cv`, with `mean`", "sd", "cv")
        widest = math.sqrt(self.mean * (1 - self.mean))
        if self._spread >= widest:
            key, limit = ("sd", widest) if self.sd else ("cv", widest / self.mean)
            raise ValueError(
                f"no beta distribution with a mean of {self.mean:g} is this wide; "
                f"`{key}` must be below {limit:.3g}"
            )
        if self._spread < 1e-9:
            raise ValueError(f"this leaves no spread; write {{fixed: {self.mean:g}}}")
        return self

    @property
    def _spread(self) -> float:
        return self.sd or self.mean * (self.cv or 0)

    @property
    def numbers(self) -> tuple[float, float]:
        """The two shapes."""
        total = self.mean * (1 - self.mean) / self._spread**2 - 1
        return self.mean * total, (1 - self.mean) * total


class PriorSpec(Section):
    uniform: tuple[float, float] | None = None
    loguniform: tuple[PositiveFloat, PositiveFloat] | None = None
    normal: tuple[float, PositiveFloat] | NaturalNormal | None = None  # mean, SD
    lognormal: tuple[float, PositiveFloat] | NaturalLognormal | None = None  # those of the log
    log_t: tuple[float, PositiveFloat] | None = None  # the centre and scale of the log
    beta: tuple[PositiveFloat, PositiveFloat] | NaturalBeta | None = None
    fixed: float | None = None

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        self.require_one("give one of uniform, loguniform, normal, lognormal, log_t, beta or fixed")
        bounds = self.uniform or self.loguniform
        if bounds and bounds[0] >= bounds[1]:
            raise ValueError("the lower bound must be below the upper bound")
        return self

    @property
    def family(self) -> str:
        return next(name for name, given in self if given is not None)

    @property
    def numbers(self) -> tuple[float, float]:
        """The family's two numbers as its list form has them; a fixed value twice."""
        given = getattr(self, self.family)
        if self.family == "fixed":
            return given, given
        a, b = given if isinstance(given, tuple | list) else given.numbers
        return a, b


# A bare family name keeps the parameter's default range.
PriorField = PriorSpec | Literal["uniform", "loguniform"]


def _each_by_its_key(priors: Any) -> Any:
    """Only `preset` takes a preset, and it takes nothing else. A dict's type cannot say so."""
    if isinstance(priors, str):
        raise ValueError("this holds keys, as in `priors: {preset: general}`")
    if isinstance(priors, dict):
        single = {key: value for key, value in priors.items() if key != PRESET}
        for key in (key for key in single if did_you_mean(key, [PRESET])):
            if single[key] in get_args(Preset):
                raise ValueError(f"`{key}` is an unknown key. Write `{PRESET}: {single[key]}`")
        TypeAdapter(dict[str, PriorField]).validate_python(single)
        if PRESET in priors:
            TypeAdapter(dict[str, Preset]).validate_python({PRESET: priors[PRESET]})
    return priors


Priors = Annotated[dict[str, PriorField | Preset], BeforeValidator(_each_by_its_key)]
