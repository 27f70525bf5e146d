"""How the evaluations' names and numbers read, in the language in use."""

import math

from stockstan.formats import MISSING
from stockstan.inputs.schema.model_specs import MODEL_SPECS, UNKNOWN_MODEL
from stockstan.language import tr


def short_model_name(model: str) -> str:
    """The models through time are known by their initials."""
    spec = MODEL_SPECS.get(model, UNKNOWN_MODEL)
    return model.upper() if spec.dynamic else tr(spec.title)


def signed_percent(change: float, digits: int = 0) -> str:
    return f"{round(change, digits + 2) + 0:+,.{digits}%}" if math.isfinite(change) else MISSING
