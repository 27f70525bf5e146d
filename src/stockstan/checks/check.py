"""One line of the acceptance checklist, and the wording that several lines share."""

from dataclasses import dataclass
from typing import Literal

from stockstan.core.messages import Message, phrase, sentences
from stockstan.models.assessment import Assessment

Result = Literal["pass", "note", "warn", "fail"]


@dataclass(frozen=True)
class Check:
    """A "fail" makes the verdict red and a "warn" yellow. A "note" is neither pass nor fault."""

    name: str  # `marked` text
    tone: Result
    finding: Message
    covers: tuple[Message, ...] = ()  # the fit's warnings that it says, remedy and all


def caution_unless(name: str, passed: bool, finding: Message) -> Check:
    return Check(name, "pass" if passed else "warn", finding)


def warnings_about(fit: Assessment, topic: str) -> tuple[Message, ...]:
    return tuple(one for one in fit.warnings if one.topic == topic)


def worded_by(check: Check, warnings: tuple[Message, ...]) -> Check:
    """A fault in the words of the fit's own warnings of it, which add the cause and the remedy."""
    if not warnings or check.tone not in ("warn", "fail"):
        return check
    return Check(check.name, check.tone, sentences(*warnings), warnings)


def remedy(fit: Assessment, *finding: Message | None) -> Message:
    """The finding. For a fit that has the thesis's priors, it then suggests the general ones."""
    config = fit.stock.config
    preset: object = config.priors.get("preset")
    if not config.spec.has_prior_presets or preset != "thesis":
        return sentences(*finding)
    return sentences(*finding, phrase("The usual cure is `priors: {{preset: general}}`."))
