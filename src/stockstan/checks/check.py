"""One line of the acceptance checklist, and the wording that several lines share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from stockstan.models.assessment import Assessment

Result = Literal["pass", "note", "warn", "fail"]


@dataclass(frozen=True)
class Check:
    """A "fail" makes the verdict red and a "warn" yellow. A "note" is neither pass nor fault."""

    name: str
    tone: Result
    finding: str
    covers: tuple[str, ...] = ()  # the warnings that it says, remedy and all


def caution_unless(name: str, passed: bool, finding: str) -> Check:
    return Check(name, "pass" if passed else "warn", finding)


def worded_by(check: Check, warnings: Iterable[str], *openings: str) -> Check:
    """A fault in the words of the fit's own warnings of it, which add the cause and the remedy."""
    own = tuple(warning for warning in warnings if warning.startswith(openings))
    if not own or check.tone not in ("warn", "fail"):
        return check
    return Check(check.name, check.tone, " ".join(own), own)


def remedy(fit: Assessment, advice: str) -> str:
    """The advice, then the general priors for a fit that has the thesis's."""
    config = fit.stock.config
    preset: object = config.priors.get("preset")
    if not config.spec.has_prior_presets or preset != "thesis":
        return advice
    return f"{advice} The usual cure is `priors: {{preset: general}}`."


def some(names: Iterable[str], most: int = 6) -> str:
    listed = list(names)
    more = f"; and {len(listed) - most} more" if len(listed) > most else ""
    return "; ".join(listed[:most]) + more
