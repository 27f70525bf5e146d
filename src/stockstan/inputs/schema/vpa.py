"""The config section of the VPA."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from stockstan.inputs.schema.base import ByAge, Section, SpanField


class RecentRecruits(Section):
    """The last year's youngest age takes the mean F, or the mean numbers, of the years before."""

    f_years: PositiveInt | None = None
    mean_years: PositiveInt | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        return self.require_one("give one of `f_years` and `mean_years`, or a number of recruits")

    @property
    def years(self) -> int:
        return self.f_years or self.mean_years or 0


class Vpa(Section):
    catch_equation: Literal["pope", "baranov"] = "pope"
    plus_group: Literal["survivors", "steady_state", "changing", "none"] = "survivors"
    plus_group_f_ratio: PositiveFloat = 1.0
    # Left out: `recent_selectivity` with indices, `recent_mean` without.
    terminal_f: (
        Literal["recent_mean", "recent_selectivity", "fixed_selectivity", "by_age"] | None
    ) = None
    selectivity_years: PositiveInt = 3
    selectivity_scale: Literal["oldest", "greatest", "sum", "none"] = "oldest"
    selectivity: ByAge | None = None
    oldest_f: float | None = Field(None, gt=0, le=10)
    last_recruits: PositiveFloat | RecentRecruits | None = None
    objective: Literal["least_squares", "likelihood"] = "least_squares"
    ridge: Annotated[float, Field(ge=0, lt=1)] | Literal["auto"] = 0.0
    ridge_towards: Literal["zero", "recent_f", "recent_selectivity"] = "zero"
    ridge_weights: ByAge = (1.0,)
    bootstrap: int = Field(0, ge=0, le=10_000)
    project_bootstrap: bool = False
    mean_f_ages: SpanField | None = None
