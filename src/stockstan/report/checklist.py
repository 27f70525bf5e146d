"""The acceptance checklist: the checks of the verdict, then those that only inform."""

# TRANSITION: delete this line and the next
# mypy: disable-error-code="arg-type"

from collections.abc import Iterator

from stockstan.checks.check import Check
from stockstan.evaluation.findings import Findings
from stockstan.evaluation.loo import loo_summary, pareto_limit
from stockstan.formats import number
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import headline_draws, priors_of
from stockstan.quantities import title
from stockstan.report.labels import title_of

_MOST_LISTED = 6


class Caveat(Check):
    """A note on what the answer itself rests on, which even a green fit's summary shows."""


def checklist(findings: Findings) -> list[Check]:
    """Those added here pass or are notes, so that the page cannot differ from the verdict."""
    return [
        *findings.verdict.checks,
        *_loo(findings),
        *_catchability(findings.fit),
        *_power_scaling(findings),
        *_extrapolation(findings.fit),
    ]


def _loo(findings: Findings) -> Iterator[Check]:
    if findings.loo is None:
        return
    limit = pareto_limit(findings.fit)
    total = loo_summary(findings.loo, limit)
    text = tr(
        "The expected log predictive density is {score} (SE {error}).",
        score=number(total["elpd"]),
        error=number(total["se"]),
    )
    if total["unreliable"]:
        text += " " + tr(
            "Pareto k is above {limit:.2g} for {count} of {total} observations, so this score is "
            "rough; the fit itself is not affected.",
            limit=limit,
            count=total["unreliable"],
            total=total["n"],
        )
    yield Check(tr("Leave-one-out"), "note" if total["unreliable"] else "pass", text)


def _catchability(fit: Assessment) -> Iterator[Check]:
    if any(
        name.startswith("catchability") and prior.family == "uniform"
        for name, prior in priors_of(fit).items()
    ):
        text = tr("A uniform one favours a small stock. `stockstan sensitivity` shows by how much.")
        yield Check(tr("Catchability prior"), "note", text)


def _power_scaling(findings: Findings) -> Iterator[Check]:
    table, name = findings.power_scaling, tr("Prior sensitivity")
    if table is None:
        return
    if table.empty:
        yield Check(name, "note", tr("Power-scaling cannot test these priors, as all are flat."))
        return
    sensitive = table.loc[table["diagnosis"] != "", "quantity"]
    headline = {scalar.label for scalar in headline_draws(findings.fit)}
    if sensitive.empty:
        yield Check(name, "pass", tr("Power-scaling the priors moves no quantity much."))
        return
    moved = [key for key in sensitive if key in headline]
    text = tr("Power-scaling the priors moves: {names}.", names=_listed(moved or list(sensitive)))
    if not moved:
        yield Check(name, "note", text)
        return
    remedy = tr("The answer rests partly on the priors: refit with others that you can defend.")
    yield Caveat(name, "note", f"{text} {remedy}")


def _listed(keys: list[str]) -> str:
    return tr(", ").join([*map(title, keys[:_MOST_LISTED]), *["…"] * (len(keys) > _MOST_LISTED)])


def _extrapolation(fit: Assessment) -> Iterator[Check]:
    ratios = fit.series("b_ratio")["estimate"].dropna()
    if len(ratios) and ratios.max() < 1:
        text = tr(
            "{ratio} was never above {highest}, so MSY rests on the curves beyond the data.",
            ratio=title_of(fit.stock, "b_ratio"),
            highest=number(ratios.max(), 2),
        )
        yield Caveat("MSY", "note", text)
