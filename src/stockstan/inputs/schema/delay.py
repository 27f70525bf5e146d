"""Config sections of the delay-difference models and the simulator."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from stockstan.inputs import limits
from stockstan.inputs.schema.base import Section, SpanField

Month = Annotated[int, Field(ge=1, le=12)]
Share = Annotated[float, Field(ge=0, le=1)]
_MOST_SELECTED = 10


class VonBertalanffy(Section):
    length_inf: PositiveFloat
    k: PositiveFloat
    t0: float
    a: PositiveFloat
    b: PositiveFloat
    max_age: int = Field(ge=0, le=200)


class Growth(Section):
    """One of: a curve, weights by age, or the three parameters of a model step."""

    von_bertalanffy: VonBertalanffy | None = None
    weights: tuple[PositiveFloat, ...] | None = Field(None, min_length=3)  # a year apart
    weights_by_month: tuple[PositiveFloat, ...] | None = Field(None, min_length=3)
    omega: NonNegativeFloat | None = None
    rho: float | None = Field(None, gt=0, le=1)
    w0: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = sum(value is not None for value in (self.omega, self.rho, self.w0))
        forms = (self.von_bertalanffy, self.weights, self.weights_by_month, self.w0)
        if sum(form is not None for form in forms) != 1 or given in (1, 2):
            raise ValueError(
                "give one of von_bertalanffy, weights, weights_by_month, or omega, rho and w0"
            )
        return self


class Fishing(Section):
    yearly_catch: Literal["total", "split"] = "total"
    season_varies_from: int | None = None
    monthly_shares: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=12, max_length=12)
    next_year_catch: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=12, max_length=12)
    selectivity: tuple[NonNegativeFloat, ...] | None = Field(
        None, min_length=1, max_length=limits.OLDEST_AGE
    )

    @field_validator("selectivity")
    @classmethod
    def _relative_to_the_oldest(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if values and values[-1] != 1:
            raise ValueError(
                "the last value holds for all older fish, and must be 1. Add a 1 for the first "
                "age that is fully fished, or divide every value by the last"
            )
        if values and max(values) > _MOST_SELECTED:
            raise ValueError(
                f"{max(values):g} is over the limit of {_MOST_SELECTED} times the F of the oldest "
                "fish. Give shares, such as 0.35 for 35%"
            )
        return values


Correlation = Annotated[float, Field(ge=0, le=0.99)]
Spread = Annotated[float, Field(ge=0, le=3)]
YearlyF = Annotated[float, Field(gt=0, le=20)]


class Simulation(Section):
    """The truth that `stockstan simulate` starts from. What is left out suits the config's data."""

    years: SpanField | None = None
    index_years: SpanField | None = None
    monthly_catch_from: int | None = None
    ssb0: PositiveFloat | None = None
    steepness: float = Field(default=0.8, gt=0.2, le=1)
    break_point: PositiveFloat | None = None
    fishing_mortality: tuple[YearlyF, ...] | None = Field(default=None, min_length=1)
    sigma_r: Spread = 0.3
    sigma_c: Spread = 0.07
    sigma_f: Spread = 0.05
    sigma_season: Spread = 0.05
    sigma_index: Spread | dict[str, Spread] = 0.3
    sigma_catch_at_age: Spread = 0.1
    sigma_survival: Spread = 0.0
    sigma_weight: Spread | None = None
    recruitment_correlation: Correlation = 0.0
    index_correlation: Correlation = 0.0
    weight_correlation: Correlation = 0.0
    power: dict[str, PositiveFloat] = Field(default_factory=dict)  # by index
    covariate_effects: dict[str, dict[str, float]] = Field(default_factory=dict)  # by index, name
