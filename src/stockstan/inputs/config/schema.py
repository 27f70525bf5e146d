"""The config, as pydantic models."""

from typing import Annotated, Any, cast

from pydantic import AfterValidator, Field

from stockstan.core.language import Language
from stockstan.inputs import limits
from stockstan.inputs.cells import fold
from stockstan.inputs.config.advice_keys import Projection, ReferencePoints
from stockstan.inputs.config.data_keys import TableFile
from stockstan.inputs.config.fields import Section, Text
from stockstan.inputs.config.model_keys import (
    CatchCurve,
    CatchEffort,
    DeltaGlm,
    Fishing,
    MixedStock,
    Sam,
    SimplifiedCohort,
    Simulation,
    Vpa,
)
from stockstan.inputs.config.model_specs import MODEL_SPECS, UNKNOWN_MODEL, ModelSpec
from stockstan.inputs.config.shared_keys import (
    PRESET,
    Biology,
    Index,
    Preset,
    Priors,
    Recruitment,
    Sampler,
    Units,
)


class Config(Section):
    name: Text = "Unnamed stock"
    model: Annotated[str, AfterValidator(fold)]
    language: Language = "en"
    units: Units = Field(default_factory=Units)
    data: dict[str, TableFile | tuple[TableFile, ...]] = Field(default_factory=dict)
    indices: dict[str, Index] = Field(default_factory=dict)
    biology: Biology = Field(default_factory=Biology)
    recruitment: Recruitment = Field(default_factory=Recruitment)
    fishing: Fishing = Field(default_factory=Fishing)
    simulation: Simulation = Field(default_factory=Simulation)
    sam: Sam = Field(default_factory=Sam)
    vpa: Vpa = Field(default_factory=Vpa)
    catch_effort: CatchEffort = Field(default_factory=CatchEffort)
    catch_curve: CatchCurve = Field(default_factory=CatchCurve)
    simplified_cohort: SimplifiedCohort = Field(default_factory=SimplifiedCohort)
    mixed_stock: MixedStock = Field(default_factory=MixedStock)
    delta_glm: DeltaGlm = Field(default_factory=DeltaGlm)
    reference_points: ReferencePoints = Field(default_factory=ReferencePoints)
    projection: Projection = Field(default_factory=Projection)
    priors: Priors = Field(default_factory=dict)
    sampler: Sampler = Field(default_factory=Sampler)
    sensitivity: dict[str, dict[str, Any]] = Field(
        default_factory=dict, max_length=limits.SCENARIOS
    )

    @property
    def spec(self) -> ModelSpec:
        return MODEL_SPECS.get(self.model, UNKNOWN_MODEL)

    @property
    def curve(self) -> str | None:
        """`recruitment.curve`, or the model's default."""
        return self.recruitment.curve or self.spec.default_curve

    def at(self, key: str) -> Any:
        """The value of a dotted key; None if a section on the way is empty."""
        part: Any = self
        for name in key.split("."):
            part = getattr(part, name, None)
        return part

    @property
    def prior_preset(self) -> Preset | None:
        """The set of default priors that the config names, if it names one."""
        return cast(Preset | None, self.priors.get(PRESET))
