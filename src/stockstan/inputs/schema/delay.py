"""Config sections of the delay-difference models and the simulator."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from stockstan.inputs.schema.base import Section

Month = Annotated[int, Field(ge=1, le=12)]
Share = Annotated[float, Field(ge=0, le=1)]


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
    weights: tuple[PositiveFloat, ...] | None = Field(None, min_length=3)
    omega: NonNegativeFloat | None = None
    rho: float | None = Field(None, gt=0, le=1)
    w0: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = sum(value is not None for value in (self.omega, self.rho, self.w0))
        forms = (self.von_bertalanffy is not None) + (self.weights is not None) + (given > 0)
        if forms != 1 or given in (1, 2):
            raise ValueError("give one of `von_bertalanffy`, `weights`, or `omega`, `rho` and `w0`")
        return self


class Fishing(Section):
    season_varies_from: int | None = None
    monthly_shares: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=12, max_length=12)
    next_year_catch: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=12, max_length=12)
