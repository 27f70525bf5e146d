"""The config section of the state-space catch-at-age model."""

from typing import Literal

from pydantic import NonNegativeFloat

from stockstan.inputs.schema.base import Section, Span, SpanField

# Ages that share a parameter: every age alone, the groups listed, or with None all together.
AgeGroups = Literal["each"] | tuple[SpanField, ...] | None


class Sam(Section):
    f_correlation: Literal["ar1", "constant", "none"] = "ar1"
    tie_oldest_f: bool = True
    f_sd_groups: AgeGroups = None
    catch_sd_groups: AgeGroups = None
    survival_sd: NonNegativeFloat | Literal["estimate"] = "estimate"
    survival_sd_groups: AgeGroups = None
    catch_scaling_years: SpanField = Span()
    mean_f_ages: SpanField | None = None  # None: all ages
