"""Config sections that several models share."""

import math
from typing import Annotated, Any, Literal, Self, get_args

import pydantic
from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, TypeAdapter, ValidationInfo

from stockstan.inputs import cells, limits
from stockstan.inputs.config import fields
from stockstan.inputs.config.fields import Groups, OneOrMore, Section, Span, SpanField, Text
from stockstan.inputs.config.model_keys import Growth, Month, Share
from stockstan.inputs.text import clean_name, did_you_mean

KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "kt": 1e6, "Mt": 1e9}
FISH = {"fish": 1.0, "thousand": 1e3, "million": 1e6, "billion": 1e9}

Mass = Literal["g", "kg", "t", "kt", "Mt"]
Measure = Literal["biomass", "numbers", "ssb", "catch", "exploitable_biomass"]
Curve = Literal[
    "beverton_holt", "hockey_stick", "bent_hockey_stick", "ricker", "random_walk", "constant"
]


class Units(Section):
    catch: Mass = "t"
    weight: Mass = "kg"
    numbers: Literal["fish", "thousand", "million", "billion"] = "thousand"
    effort: Text | None = None

    @property
    def biomass_factor(self) -> float:
        """Multiply numbers x weight by this to get `catch` units."""
        return FISH[self.numbers] * KILOGRAMS[self.weight] / KILOGRAMS[self.catch]


class Index(Section):
    """What an abundance index measures. Without `ages` it covers all of them."""

    label: Text | None = None
    ages: SpanField | None = None
    measures: Measure | None = None  # None: numbers if it is by age, and else biomass
    months: tuple[Month, Month] | None = None
    time_of_year: Share | None = None
    catchability_breaks: Annotated[tuple[int, ...], OneOrMore] = ()
    catchability_months: Literal["each"] | tuple[SpanField, ...] | None = None
    exclude_years: SpanField = Span()
    power: PositiveFloat | str = 1.0
    covariates: Annotated[tuple[Text, ...], OneOrMore] = ()
    sd_group: Text | None = None
    sd_groups: Groups = None
    catchability_groups: Groups = None
    catchability_group: Text | None = None
    power_groups: Groups = None
    correlation: fields.Correlation = "none"
    correlation_groups: Groups = None
    variance_link_groups: Groups = None
    plus_group: bool | None = None
    weight: PositiveFloat = 1.0

    @pydantic.field_validator("covariates")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(map(cells.fold, names))) < len(names):
            raise ValueError("a covariate is listed twice")
        return tuple(map(clean_name, names))

    @pydantic.field_validator("power")
    @classmethod
    def _not_a_mistyped_number(cls, power: float | str) -> float | str:
        if isinstance(power, str) and cells.is_number(power):
            raise ValueError(f"write `{power}` as a number, with a decimal point and no quotes")
        return power


class Biology(Section):
    natural_mortality: PositiveFloat | tuple[PositiveFloat, ...] | None = None  # a year
    natural_mortality_scale: PositiveFloat = 1.0
    recruitment_age: int | None = Field(default=None, ge=0, le=limits.OLDEST_AGE)
    recruitment_age_months: int | None = Field(default=None, ge=0, le=12 * limits.OLDEST_AGE)
    recruitment_month: Month | None = None
    maturity: tuple[Share, ...] | None = Field(default=None, min_length=1)
    maturity_by_month: tuple[Share, ...] | None = Field(default=None, min_length=1)
    growth: Growth | None = None


class Recruitment(Section):
    curve: Curve | None = None
    breaks: Annotated[tuple[int, ...], OneOrMore] = ()  # where a new constant level starts
    # The rest is for a curve fitted after the model, as in a VPA.
    loss: Literal["squared", "absolute"] = "squared"
    autocorrelation: Literal["none", "two_step", "joint"] = "none"
    years: SpanField | None = None  # of recruitment; None: all
    fixed: dict[str, float] = Field(default_factory=dict)

    @pydantic.field_validator("breaks")
    @classmethod
    def _between_levels(cls, years: tuple[int, ...], info: ValidationInfo) -> tuple[int, ...]:
        if years and info.data.get("curve", "constant") != "constant":
            raise ValueError("only `curve: constant` has breaks, and only in SAM; remove them")
        if len(set(years)) < len(years):
            raise ValueError("a year is listed twice")
        return tuple(sorted(years))


class Sampler(Section):
    """Settings left out take the model's defaults. `iterations` includes the warm-up."""

    method: Literal["mcmc", "ml"] = "mcmc"
    jitter: int | None = Field(default=None, ge=0, le=20)  # extra starts of an ml fit
    chains: int | None = Field(default=None, gt=0, le=limits.CHAINS)
    iterations: int | None = Field(default=None, gt=0, le=limits.ITERATIONS)
    warmup: int | None = Field(default=None, gt=0, le=limits.ITERATIONS)
    thin: PositiveInt | None = None
    seed: int = Field(default=1, ge=0, lt=2**32)
    engine: Literal["auto", "cmdstan", "embedded"] = "auto"
    quick: bool = False
    target_accept: float | None = Field(default=None, gt=0, lt=1)

    @pydantic.model_validator(mode="after")
    def _draws_within_limit(self) -> Self:
        kept = ((self.iterations or 0) - (self.warmup or 0)) // (self.thin or 1)
        if kept * (self.chains or 4) > limits.DRAWS:
            raise ValueError(
                f"this would keep over the limit of {limits.DRAWS:,} draws. Lower `iterations`, "
                "or raise `thin`"
            )
        return self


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

    @pydantic.model_validator(mode="after")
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

    @pydantic.model_validator(mode="after")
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

    @pydantic.model_validator(mode="after")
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
