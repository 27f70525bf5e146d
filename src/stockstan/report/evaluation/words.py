"""How the evaluations' stored names read, in the language in use. Users' names stay as they are."""

import math
import re
from collections.abc import Mapping
from typing import Any

from stockstan.evaluation.execution.executor import CONVERGED, FAILED, NOT_CONVERGED
from stockstan.evaluation.result import WITH_RATIOS, EvaluationResult
from stockstan.evaluation.scenarios import BASE
from stockstan.formats import MISSING
from stockstan.inputs.schema.model_specs import MODEL_SPECS
from stockstan.inputs.stock import Stock
from stockstan.language import marked, message, tr
from stockstan.quantities import title
from stockstan.report.labels import CURVES, METHODS, name_of, title_of

_STATES = {
    CONVERGED: marked("converged"),
    NOT_CONVERGED: marked("not converged"),
    FAILED: marked("failed"),
    "green": marked("green"),
    "yellow": marked("yellow"),
    "red": marked("red"),
    **METHODS,
}
_SCENARIOS = (
    marked("untuned"),
    marked("no mean weights"),
    marked("log-uniform catchability prior"),
    marked("uniform catchability prior"),
    marked("wider F bounds"),
    marked("F / M prior halved"),
    marked("F / M prior doubled"),
)
_OF_QUANTITIES = re.compile(r"Mohn's rho is for |Peel \d+ is left out of Mohn's rho ")
_NUMBERED = {"Peel": marked("Peel {number}"), "Replicate": marked("Replicate {number}")}


def state_name(state: Any) -> str | None:
    """A fit's status, verdict or method."""
    return tr(_STATES[state]) if state in _STATES else None


def short_model_name(model: str) -> str:
    return tr(MODEL_SPECS[model].title) if "_" in model and model in MODEL_SPECS else model.upper()


def curve_name(curve: Any) -> str:
    return tr(CURVES.get(curve, curve)) if isinstance(curve, str) else MISSING


def in_a_sentence(quantity: str, stock: Stock | None = None) -> str:
    name = name_of(quantity) if stock is None else title_of(stock, quantity)
    return name[0].lower() + name[1:] if name[1:2].islower() else name


def remark(evaluation: EvaluationResult, text: str) -> str:
    """One of the evaluation's warnings or notes. A retrospective's name their quantities by key."""
    names: dict[str, str] = {}
    if evaluation.kind == "retro" and text.startswith("Held in every peel"):
        names = {key: title(key) for key in evaluation.summary["held"]}
    elif evaluation.kind == "retro" and _OF_QUANTITIES.match(text):
        (base,) = evaluation.assessments.values()
        names = {key: in_a_sentence(key, base.stock) for key in WITH_RATIOS}
    said = message(text, _users_names(evaluation))
    if not names:
        return said
    # Mohn's rho is not the parameter of that name, which stands before its value.
    after = "(?= = )" if text.startswith("Held") else r"\b"
    keys = rf"(?<!spawning )\b({'|'.join(map(re.escape, names))}){after}"
    return re.sub(keys, lambda found: names[found[0]], said, flags=re.ASCII)


def _users_names(evaluation: EvaluationResult) -> set[str]:
    stocks = [fit.stock for fit in evaluation.assessments.values()]
    names = {name for stock in stocks for name in (*stock.index_names, *stock.config.sensitivity)}
    several = evaluation.kind in ("compare", "batch")
    return names | set(evaluation.tables[evaluation.kind]["name"] if several else ())


def scenario_name(name: str, entry: Mapping[str, Any]) -> str:
    """`entry` is the scenario's in sensitivity.json."""
    if not entry.get("built_in"):
        return name
    if name.startswith("without "):
        return tr("without {index}", index=name.removeprefix("without "))
    if name.endswith(" (built in)"):
        plain = scenario_name(name.removesuffix(" (built in)"), entry)
        return tr("{scenario} (built in)", scenario=plain)
    return tr(name) if name in _SCENARIOS else name


def fit_name(evaluation: EvaluationResult, name: str) -> str:
    """The name of one of `evaluation.fits`."""
    if evaluation.kind == "sensitivity" and name != BASE:
        return scenario_name(name, evaluation.summary["scenarios"][name])
    if evaluation.kind in ("compare", "batch"):
        stock, colon, refit = name.rpartition(": ")
        is_refit = stock in set(evaluation.tables[evaluation.kind]["name"])
        return stock + colon + _numbered(refit) if is_refit else name
    return {BASE: tr("Base"), "All data": tr("All data")}.get(name) or _numbered(name)


def _numbered(name: str) -> str:
    match = re.fullmatch(r"(Peel|Replicate) (\d+)", name)
    return tr(_NUMBERED[match[1]], number=match[2]) if match else name


def signed_percent(change: float, digits: int = 0) -> str:
    return f"{round(change, digits + 2) + 0:+,.{digits}%}" if math.isfinite(change) else MISSING
