"""The config section of a closed-loop evaluation."""

from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import BeforeValidator, Field

from stockstan.inputs.config.fields import OneOrMore, Section, Text

TRUTH, LAST_KNOWN, SELF = "truth", "last_known", "self"
RULE_KEYS = "projection.rule."
BASE = "base"  # the truth as it was fitted

Cv = Annotated[float, Field(ge=0, le=2)]


class Shortcut(Section):
    """The error of an assessment that is not run."""

    cv: Cv
    autocorrelation: float = Field(default=0.0, gt=-1, lt=1)


def _one_form(given: Any) -> Any:
    """One message, where pydantic would give one for each side of the union."""
    if isinstance(given, dict) and "model" not in given:
        try:
            return Shortcut.model_validate(given)
        except pydantic.ValidationError:
            raise ValueError(
                "a config needs `model`. A shortcut has a `cv` from 0 to 2, and may have an "
                "`autocorrelation` between -1 and 1"
            ) from None
    if not given or not isinstance(given, str | dict | Shortcut):
        raise ValueError("give `truth`, `last_known`, `self`, `{cv: 0.2}`, a config or its path")
    return given


class Procedure(Section):
    assessment: Annotated[Shortcut | str | dict[str, Any], BeforeValidator(_one_form)]
    interval: int | None = Field(default=None, ge=1, le=20)  # None: 1, or 2 for ICES's rb rule
    # What its projection takes the fishing of the year before the advice to be.
    interim: Literal["current_f", "last_advice"] = "current_f"
    indices: Annotated[tuple[Text, ...], OneOrMore] | None = None  # None: all that it has
    set: dict[str, Any] = Field(default_factory=dict)  # dotted keys, as in a scenario

    @property
    def has_config(self) -> bool:
        """Whether it works from data, and not from the truth."""
        given = self.assessment
        return not isinstance(given, Shortcut) and given not in (TRUTH, LAST_KNOWN)

    @pydantic.model_validator(mode="after")
    def _only_what_it_reads(self) -> Self:
        if self.has_config:
            return self
        if self.indices is not None:
            raise ValueError("this `assessment` reads no data, so remove `indices`")
        if others := [key for key in self.set if not f"{key}.".startswith(RULE_KEYS)]:
            raise ValueError(f"this `assessment` can `set` only `projection.rule`, not {others[0]}")
        return self


class Trial(Section):
    """How a truth differs from the fit, in the years after the last catch."""

    natural_mortality_scale: float = Field(default=1.0, ge=0.1, le=10)
    catch_multiplier: float = Field(default=1.0, ge=0.1, le=10)  # the real over the reported catch
    index_power: float = Field(default=1.0, ge=0, le=3)
    recruitment_multiplier: float = Field(default=1.0, ge=0.01, le=10)


class Mse(Section):
    years: int = Field(default=20, ge=1, le=100)  # of advice
    replicates: int = Field(default=100, ge=2, le=10_000)
    runs: int = Field(default=500, ge=1, le=10_000)  # of each projection that a procedure makes
    catch_cv: Cv = 0.0
    implementation_cv: Cv = 0.0
    max_f: float = Field(default=3.0, gt=0, le=10)
    risk_limit: float = Field(default=0.05, gt=0, lt=1)
    risk_from: int | None = None  # None: the first year of advice
    procedures: dict[Text, Procedure] = Field(default_factory=dict, max_length=30)
    robustness: dict[Text, Trial] = Field(default_factory=dict, max_length=20)

    @pydantic.field_validator("robustness")
    @classmethod
    def _each_differs(cls, trials: dict[str, Trial]) -> dict[str, Trial]:
        if BASE in trials:
            raise ValueError(f"`{BASE}` is the truth as it was fitted; choose another name")
        for name in (name for name, trial in trials.items() if trial == Trial()):
            raise ValueError(
                f"`{name}` changes nothing; give one of {', '.join(Trial.model_fields)}"
            )
        return trials

    @property
    def trials(self) -> dict[str, Trial]:
        return {BASE: Trial(), **self.robustness}
