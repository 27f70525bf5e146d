"""Config sections that several models share."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from stockstan.inputs import cells, limits
from stockstan.inputs.schema.base import (
    Correlation,
    Groups,
    OneOrMore,
    Section,
    Span,
    SpanField,
    Text,
)
from stockstan.inputs.schema.delay import Growth, Month, Share
from stockstan.inputs.text import clean_name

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
    correlation: Correlation = "none"
    correlation_groups: Groups = None
    variance_link_groups: Groups = None
    plus_group: bool | None = None
    weight: PositiveFloat = 1.0

    @field_validator("covariates")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(map(cells.fold, names))) < len(names):
            raise ValueError("a covariate is listed twice")
        return tuple(map(clean_name, names))

    @field_validator("power")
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

    @field_validator("breaks")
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
    jitter: int = Field(default=0, ge=0, le=20)  # extra starts of an ml fit
    chains: int | None = Field(default=None, gt=0, le=limits.CHAINS)
    iterations: int | None = Field(default=None, gt=0, le=limits.ITERATIONS)
    warmup: int | None = Field(default=None, gt=0, le=limits.ITERATIONS)
    thin: PositiveInt | None = None
    seed: int = Field(default=1, ge=0, lt=2**32)
    engine: Literal["auto", "cmdstan", "embedded"] = "auto"
    quick: bool = False
    target_accept: float | None = Field(default=None, gt=0, lt=1)

    @model_validator(mode="after")
    def _draws_within_limit(self) -> Self:
        kept = ((self.iterations or 0) - (self.warmup or 0)) // (self.thin or 1)
        if kept * (self.chains or 4) > limits.DRAWS:
            raise ValueError(
                f"this would keep over the limit of {limits.DRAWS:,} draws. Lower `iterations`, "
                "or raise `thin`"
            )
        return self
