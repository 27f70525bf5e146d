"""Config sections of single models, and of the simulator."""

from typing import Annotated, Literal, Self

import pydantic
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from stockstan.inputs import limits
from stockstan.inputs.config import fields
from stockstan.inputs.config.advice_keys import CatchChange
from stockstan.inputs.config.fields import AgeGroups, Groups, Section, Span, SpanField, Text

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

    @pydantic.model_validator(mode="after")
    def _one_form(self) -> Self:
        given = sum(value is not None for value in (self.omega, self.rho, self.w0))
        forms = (self.von_bertalanffy, self.weights, self.weights_by_month, self.w0)
        if sum(form is not None for form in forms) != 1 or given in (1, 2):
            keys = "von_bertalanffy, weights, weights_by_month, or omega, rho and w0"
            raise ValueError(f"give one of {keys}")
        return self


class Fishing(Section):
    yearly_catch: Literal["total", "split"] = "total"
    season_varies_from: int | None = None
    monthly_shares: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=12, max_length=12)
    next_year_catch: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=12, max_length=12)
    selectivity: tuple[NonNegativeFloat, ...] | None = Field(
        None, min_length=1, max_length=limits.OLDEST_AGE
    )

    @pydantic.field_validator("selectivity")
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


YearlyCorrelation = Annotated[float, Field(ge=0, le=0.99)]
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
    recruitment_correlation: YearlyCorrelation = 0.0
    index_correlation: YearlyCorrelation = 0.0
    weight_correlation: YearlyCorrelation = 0.0
    power: dict[str, PositiveFloat] = Field(default_factory=dict)  # by index
    covariate_effects: dict[str, dict[str, float]] = Field(default_factory=dict)  # by index, name


class Sam(Section):
    configuration: Text | None = None  # loading replaces it with the keys that it stands for
    f_correlation: Literal["ar1", "constant", "none"] = "ar1"
    tie_oldest_f: bool = True
    f_groups: AgeGroups = None
    unfished_ages: SpanField = Span()
    f_sd_groups: AgeGroups = None
    catch_sd_groups: Groups = None
    catch_correlation: fields.Correlation = "none"
    catch_correlation_groups: Groups = None
    catch_variance_link_groups: Groups = None
    survival_sd: NonNegativeFloat | Literal["estimate"] = "estimate"
    survival_sd_groups: AgeGroups = None
    catch_scaling_years: SpanField = Span()
    mean_f_ages: SpanField | None = None  # None: all ages

    @pydantic.model_validator(mode="after")
    def _one_way_to_share_f(self) -> Self:
        if self.f_groups is not None and "tie_oldest_f" in self.model_fields_set:
            raise ValueError("`f_groups` says which ages share F, so remove `tie_oldest_f`")
        return self


class RecentRecruits(Section):
    """The last year's youngest age takes the mean F, or the mean numbers, of the years before."""

    f_years: PositiveInt | None = None
    mean_years: PositiveInt | None = None

    @pydantic.model_validator(mode="after")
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
    selectivity: fields.ByAge | None = None
    oldest_f: float | None = Field(None, gt=0, le=10)
    last_recruits: PositiveFloat | RecentRecruits | None = None
    objective: Literal["least_squares", "likelihood"] = "least_squares"
    ridge: Annotated[float, Field(ge=0, lt=1)] | Literal["auto"] = 0.0
    ridge_towards: Literal["zero", "recent_f", "recent_selectivity"] = "zero"
    ridge_weights: fields.ByAge = (1.0,)
    bootstrap: int = Field(0, ge=0, le=10_000)
    project_bootstrap: bool = True
    mean_f_ages: SpanField | None = None

    @property
    def projects_replicates(self) -> bool:
        return self.project_bootstrap and self.bootstrap > 0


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


_LIMIT_OF_TARGET = 0.7
_OF_ONE_RULE = {
    "fra_type_2": ("target", "limit", "ban", "deltas", "beta"),
    "ices_rb": ("last_advice", "trigger", "multiplier"),
}


class IndexRule(Section):
    """A catch from the trend of one index. FRA's levels are shares, from 0 to 1."""

    rule: Literal["fra_type_2", "ices_rb"] | None = None
    index: Text | None = None  # needed where there are several
    reference_years: SpanField | None = None  # that set the mean and SD, or the trigger
    catch_years: PositiveInt | None = None  # None: 5 for FRA's rule, 3 for ICES's
    catch_change: CatchChange | None = None  # None: no cap for FRA's rule, -30% and +20% for ICES's
    target: float = Field(default=0.8, gt=0, lt=1)
    limit: float | None = Field(default=None, gt=0, lt=1)
    ban: float = Field(default=0.0, ge=0, lt=1)
    deltas: tuple[Spread, Spread, Spread] = (0.5, 0.4, 0.4)
    beta: float = Field(default=1.0, gt=0, le=2)
    last_advice: PositiveFloat | None = None
    trigger: PositiveFloat | None = None
    multiplier: float = Field(default=0.5, gt=0, le=1)

    @property
    def limit_level(self) -> float:
        return _LIMIT_OF_TARGET * self.target if self.limit is None else self.limit

    @pydantic.model_validator(mode="after")
    def _of_its_rule(self) -> Self:
        for rule, keys in _OF_ONE_RULE.items():
            given = [
                key for key in keys if getattr(self, key) != type(self).model_fields[key].default
            ]
            if given and self.rule != rule:
                raise ValueError(f"`{given[0]}` needs `rule: {rule}`")
        if not self.ban < self.limit_level <= self.target:
            raise ValueError("`ban` must be below `limit`, and `limit` must not be above `target`")
        if self.trigger is not None and self.reference_years is not None:
            raise ValueError("`reference_years` would set the `trigger`, so give only one of them")
        if self.reference_years == Span():
            raise ValueError("`reference_years` lists no year")
        return self
