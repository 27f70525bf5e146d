"""The config, as pydantic models."""

from typing import Annotated, Any, cast

from pydantic import AfterValidator, Field

from stockstan.core.language import Language
from stockstan.inputs import limits
from stockstan.inputs.cells import fold
from stockstan.inputs.config import model_keys, shared_keys
from stockstan.inputs.config.advice_keys import Projection, ReferencePoints
from stockstan.inputs.config.data_keys import Data, Files, Subset
from stockstan.inputs.config.fields import Section, Text
from stockstan.inputs.config.model_specs import MODEL_SPECS, UNKNOWN_MODEL, ModelSpec
from stockstan.inputs.config.mse_keys import Mse
from stockstan.inputs.config.shared_keys import Biology, Index, Recruitment, Sampler, Units

Overrides = dict[str, Any]  # by dotted key


class Config(Section):
    name: Text = "Unnamed stock"
    model: Annotated[str, AfterValidator(fold)]
    language: Language = "en"
    units: Units = Field(default_factory=Units)
    data: Data = Field(default_factory=dict)
    indices: dict[str, Index] = Field(default_factory=dict)
    biology: Biology = Field(default_factory=Biology)
    recruitment: Recruitment = Field(default_factory=Recruitment)
    fishing: model_keys.Fishing = Field(default_factory=model_keys.Fishing)
    simulation: model_keys.Simulation = Field(default_factory=model_keys.Simulation)
    sam: model_keys.Sam = Field(default_factory=model_keys.Sam)
    vpa: model_keys.Vpa = Field(default_factory=model_keys.Vpa)
    catch_effort: model_keys.CatchEffort = Field(default_factory=model_keys.CatchEffort)
    catch_curve: model_keys.CatchCurve = Field(default_factory=model_keys.CatchCurve)
    simplified_cohort: model_keys.SimplifiedCohort = Field(
        default_factory=model_keys.SimplifiedCohort
    )
    mixed_stock: model_keys.MixedStock = Field(default_factory=model_keys.MixedStock)
    delta_glm: model_keys.DeltaGlm = Field(default_factory=model_keys.DeltaGlm)
    index_rule: model_keys.IndexRule = Field(default_factory=model_keys.IndexRule)
    reference_points: ReferencePoints = Field(default_factory=ReferencePoints)
    projection: Projection = Field(default_factory=Projection)
    priors: shared_keys.Priors = Field(default_factory=dict)
    sampler: Sampler = Field(default_factory=Sampler)
    mse: Mse = Field(default_factory=Mse)
    sensitivity: dict[str, Overrides] = Field(default_factory=dict, max_length=limits.SCENARIOS)

    @property
    def spec(self) -> ModelSpec:
        return MODEL_SPECS.get(self.model, UNKNOWN_MODEL)

    @property
    def files(self) -> Files:
        """The entries of `data` that name tables."""
        return cast(Files, {k: x for k, x in self.data.items() if k not in Subset.model_fields})

    @property
    def subset(self) -> Subset:
        """The other entries of `data`, which say what part of the tables is fitted."""
        given: dict[str, Any] = {k: x for k, x in self.data.items() if k in Subset.model_fields}
        return Subset.model_construct(**given)

    @property
    def curve(self) -> str | None:
        """`recruitment.curve`, or the model's default."""
        return self.recruitment.curve or self.spec.default_curve

    @property
    def jitter(self) -> int:
        """`sampler.jitter`, or by default 5 for a bent hockey stick, which has local optima."""
        if self.sampler.jitter is not None:
            return self.sampler.jitter
        by_ml = self.spec.state_space and self.sampler.method == "ml"
        return 5 if by_ml and self.curve == "bent_hockey_stick" else 0

    def at(self, key: str) -> Any:
        """The value of a dotted key; None if a section on the way is empty."""
        part: Any = self
        for name in key.split("."):
            part = getattr(part, name, None)
        return part

    @property
    def prior_preset(self) -> shared_keys.Preset | None:
        """The set of default priors that the config names, if it names one."""
        return cast(shared_keys.Preset | None, self.priors.get(shared_keys.PRESET))
