"""The config section of the VPA."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from stockstan.inputs.schema.base import Section, SpanField


class Vpa(Section):
    catch_equation: Literal["pope", "baranov"] = "pope"
    plus_group: Literal["survivors", "steady_state"] = "survivors"
    plus_group_f_ratio: PositiveFloat = 1.0
    # Left out: `recent_selectivity` with indices, `recent_mean` without.
    terminal_f: Literal["recent_mean", "recent_selectivity", "by_age"] | None = None
    selectivity_years: PositiveInt = 3
    oldest_f: float | None = Field(None, gt=0, le=10)
    objective: Literal["least_squares", "likelihood"] = "least_squares"
    ridge: Annotated[float, Field(ge=0, lt=1)] | Literal["auto"] = 0.0
    bootstrap: int = Field(0, ge=0, le=10_000)
    project_bootstrap: bool = False
    mean_f_ages: SpanField | None = None
