"""Sentences that many captions share."""

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import interval_name


def sentences(*parts: str) -> str:
    """Whole sentences in a row, without the empty ones. Japanese has no space between them."""
    return " ".join(filter(None, parts)).replace("。 ", "。")


def shading(fit: Assessment) -> str:
    name = interval_name(fit)
    return tr("The shading is the {interval}.", interval=name) if name else ""
