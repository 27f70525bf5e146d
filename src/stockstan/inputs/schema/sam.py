"""The config section of the state-space catch-at-age model."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, model_validator

from stockstan.inputs.schema.base import (
    AgeGroups,
    Correlation,
    Groups,
    Section,
    Span,
    SpanField,
    Text,
)


class Sam(Section):
    configuration: Text | None = None  # loading replaces it with the keys that it stands for
    f_correlation: Literal["ar1", "constant", "none"] = "ar1"
    tie_oldest_f: bool = True
    f_groups: AgeGroups = None
    unfished_ages: SpanField = Span()
    f_sd_groups: AgeGroups = None
    catch_sd_groups: Groups = None
    catch_correlation: Correlation = "none"
    catch_correlation_groups: Groups = None
    catch_variance_link_groups: Groups = None
    survival_sd: NonNegativeFloat | Literal["estimate"] = "estimate"
    survival_sd_groups: AgeGroups = None
    catch_scaling_years: SpanField = Span()
    mean_f_ages: SpanField | None = None  # None: all ages

    @model_validator(mode="after")
    def _one_way_to_share_f(self) -> Self:
        if self.f_groups is not None and "tie_oldest_f" in self.model_fields_set:
            raise ValueError("`f_groups` says which ages share F, so remove `tie_oldest_f`")
        return self
