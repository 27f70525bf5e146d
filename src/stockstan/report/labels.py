"""The names and units that a reader sees for quantities, parameters and models."""

import math
from collections.abc import Iterable
from typing import Any

from stockstan.core import quantities
from stockstan.core.formats import MISSING
from stockstan.core.language import marked, tr
from stockstan.core.messages import Message
from stockstan.core.quantities import ParameterId, element_words, meant_by, name_of, unit_words
from stockstan.evaluation.executor import CONVERGED, FAILED, NOT_CONVERGED
from stockstan.evaluation.findings import is_sampled
from stockstan.inputs.config.model_specs import MODEL_SPECS, UNKNOWN_MODEL
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment

CURVES = {
    "beverton_holt": marked("Beverton-Holt"),
    "ricker": marked("Ricker"),
    "hockey_stick": marked("Hockey stick"),
    "random_walk": marked("Random walk"),
    "constant": marked("Constant"),
    "bent_hockey_stick": marked("Bent hockey stick"),
}
METHODS = {"mcmc": marked("MCMC"), "ml": marked("maximum likelihood")}
EVALUATIONS = {
    "retro": marked("Retrospective"),
    "sensitivity": marked("Sensitivity"),
    "self_test": marked("Self-test"),
    "profile": marked("Likelihood profile"),
    "compare": marked("Comparison of models"),
    "bridge": marked("Bridge from the old assessment to the new"),
    "batch": marked("Batch of assessments"),
    "mse": marked("Closed-loop evaluation"),
}
_STATES = {
    CONVERGED: marked("converged"),
    NOT_CONVERGED: marked("not converged"),
    FAILED: marked("failed"),
    "green": marked("green"),
    "yellow": marked("yellow"),
    "red": marked("red"),
    **METHODS,
}


def state_name(state: Any) -> str | None:
    """A fit's status, verdict or method."""
    return tr(_STATES[state]) if state in _STATES else None


def worded(messages: Iterable[Message]) -> list[str]:
    return [said.worded() for said in messages]


def title_of(stock: Stock, key: str) -> str:
    """The name of a key for this stock, whose status may be judged by its spawning biomass."""
    if (own := ParameterId.parse(key, stock.index_names)).label:
        return tr("{name}: {text}", name=name_of(own.name), text=element_words(own).worded())
    return name_of(meant_by(key, stock.config.reference_points.kobe))


def unit_of(stock: Stock, key: str) -> str:
    return unit_words(quantities.quantity(key).dimension.unit, stock.config.units).worded()


def label_of(stock: Stock, key: str) -> str:
    """A name with its unit, such as "Biomass (t)"."""
    title, unit = title_of(stock, key), unit_of(stock, key)
    return tr("{name} ({unit})", name=title, unit=unit) if unit else title


def fitted_by(fit: Assessment) -> str:
    """The model's name, and how a Stan model was fitted."""
    model, method = tr(fit.stock.config.spec.title), state_name(fit.method)
    return tr("{model} by {method}", model=model, method=method) if method else model


def interval_name(fit: Assessment) -> str | None:
    """What a fit's intervals are, or None if it has none."""
    if is_sampled(fit):
        return tr("95% credible interval")
    if fit.method == "ml":
        return tr("95% confidence interval")
    return tr("95% bootstrap interval") if fit.timeseries["lower"].notna().any() else None


def paragraph(*parts: str) -> str:
    """Whole sentences in a row, without the empty ones. Japanese has no space between them."""
    return " ".join(filter(None, parts)).replace("。 ", "。")


def shading(fit: Assessment) -> str:
    name = interval_name(fit)
    return tr("The shading is the {interval}.", interval=name) if name else ""


def short_model_name(model: str) -> str:
    """The models through time are known by their initials."""
    spec = MODEL_SPECS.get(model, UNKNOWN_MODEL)
    return model.upper() if spec.dynamic else tr(spec.title)


def signed_percent(change: float, digits: int = 0) -> str:
    return f"{round(change, digits + 2) + 0:+,.{digits}%}" if math.isfinite(change) else MISSING
