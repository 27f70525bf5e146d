"""Can this fit be used? The verdict is worked out from the Assessment, and never stored in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from stockstan.checks.check import Check
from stockstan.checks.data_fit import data_checks, tested_series
from stockstan.checks.estimation import sampler_checks
from stockstan.checks.plausibility import plausibility_checks
from stockstan.checks.priors import bound_checks, scale_checks
from stockstan.checks.residuals import tested_innovations
from stockstan.core.messages import Message, phrase
from stockstan.models.assessment import Assessment

Colour = Literal["green", "yellow", "red"]


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]
    warnings: tuple[Message, ...]  # the fit's own

    @property
    def other_warnings(self) -> tuple[Message, ...]:
        """The warnings that no check says. Only a caution or a failure says one."""
        covered = [warning for check in self.checks for warning in check.covers]
        return tuple(warning for warning in self.warnings if warning not in covered)

    @property
    def colour(self) -> Colour:
        return "red" if self.red else "yellow" if self.yellow else "green"

    @property
    def red(self) -> list[str]:
        """The names of the checks that fail."""
        return [check.name for check in self.checks if check.tone == "fail"]

    @property
    def cautions(self) -> list[str]:
        return [check.name for check in self.checks if check.tone == "warn"]

    @property
    def yellow(self) -> list[str]:
        """The names of the cautions, and "Warnings" if the fit has any besides."""
        return self.cautions + ["Warnings"] * bool(self.other_warnings)

    @property
    def reasons(self) -> tuple[Message, ...]:
        """What the checks that give the colour found."""
        found = (check for check in self.checks if check.name in (self.red or self.cautions))
        return tuple(phrase("{name}: {text}", name=phrase(c.name), text=c.finding) for c in found)


def judge(fit: Assessment) -> Verdict:
    """Every check that can change the colour. None samples or simulates, so it is repeatable."""
    checks = (*_decisive(fit), *data_checks(tested_series(fit), tested_innovations(fit)))
    return Verdict(checks, fit.warnings)


def is_red(fit: Assessment) -> bool:
    """Much quicker than `judge`, since the tests of the residuals give cautions at most."""
    return any(check.tone == "fail" for check in _decisive(fit))


def _decisive(fit: Assessment) -> Iterator[Check]:
    for checks in (sampler_checks, scale_checks, bound_checks, plausibility_checks):
        yield from checks(fit)
