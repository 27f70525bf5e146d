"""Config sections of the methods for stocks with little data."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from stockstan.inputs.schema.base import Section, SpanField, Text

Replicates = Annotated[int, Field(ge=0, le=100_000)]


class TotalMortality(Section):
    value: PositiveFloat
    at_effort: NonNegativeFloat


class EarlierFishery(Section):
    """Turns the `surface_catch` column, in `units.catch`, into lost recruits."""

    mean_weight: PositiveFloat  # in `units.weight`
    years_before_recruitment: float = Field(ge=0, le=100)


class CatchEffort(Section):
    fit_years: SpanField | None = None
    total_mortality: TotalMortality | None = None
    earlier_fishery: EarlierFishery | None = None
    recruitment_age: NonNegativeFloat | None = None  # unlike biology's, it may be 3.5
    bootstrap: Replicates = 1000


class CatchCurve(Section):
    first_age: NonNegativeInt | None = None  # each year's most abundant age
    last_age: NonNegativeInt | None = None  # the oldest that is not a plus group
    plus_group: NonNegativeInt | None = None  # where the catch at age is pooled


class SimplifiedCohort(Section):
    life_span: PositiveFloat | None = None  # M = 2.5 / life span
    other_life_spans: tuple[PositiveFloat, ...] | None = Field(None, max_length=12)


class MixedStock(Section):
    species: Text = "The species"
    from_age: NonNegativeInt | None = None  # the youngest age in the VPA's totals


class DeltaGlm(Section):
    formula: str | None = Field(None, max_length=2000)
    covariates: tuple[Text, ...] = ()
    index_name: Text = "cpue"
    bootstrap: Replicates = 200
