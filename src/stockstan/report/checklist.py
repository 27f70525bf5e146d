"""The acceptance checklist: the checks of the verdict, then those that only inform."""

from collections.abc import Iterator

from stockstan.checks.check import Check
from stockstan.evaluation.findings import Findings
from stockstan.evaluation.loo import loo_summary, pareto_limit
from stockstan.language import marked
from stockstan.messages import listed, phrase, sentences
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import headline_draws, priors_of
from stockstan.quantities import ParameterId, in_words, meant_by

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
    name, limit = marked("Leave-one-out"), pareto_limit(findings.fit)
    total = loo_summary(findings.loo, limit)
    score = phrase(
        "The expected log predictive density is {score:number} (SE {error:number}).",
        score=total["elpd"],
        error=total["se"],
    )
    rough = phrase(
        "Pareto k is above {limit:.2g} for {count} of {total} observations, so this score is "
        "rough; the fit itself is not affected.",
        limit=limit,
        count=total["unreliable"],
        total=total["n"],
    )
    if total["unreliable"]:
        yield Check(name, "note", sentences(score, rough))
    else:
        yield Check(name, "pass", score)


def _catchability(fit: Assessment) -> Iterator[Check]:
    priors = {(ParameterId.parse(key).name, q.family) for key, q in priors_of(fit).items()}
    if ("catchability", "uniform") in priors:
        effect = phrase(
            "A uniform one favours a small stock. `stockstan sensitivity` shows by how much."
        )
        yield Check(marked("Catchability prior"), "note", effect)


def _power_scaling(findings: Findings) -> Iterator[Check]:
    table, name = findings.power_scaling, marked("Prior sensitivity")
    if table is None:
        return
    sensitive = list(table.loc[table["diagnosis"] != "", "quantity"])
    headline = {scalar.label for scalar in headline_draws(findings.fit)}
    moved = [key for key in sensitive if key in headline]
    names = listed(map(in_words, moved or sensitive), _MOST_LISTED)
    finding = phrase("Power-scaling the priors moves: {names}.", names=names)
    if table.empty:
        finding = phrase("Power-scaling cannot test these priors, as all are flat.")
    if moved:
        remedy = phrase(
            "The answer rests partly on the priors: refit with others that you can defend."
        )
        yield Caveat(name, "note", sentences(finding, remedy))
    elif sensitive or table.empty:
        yield Check(name, "note", finding)
    else:
        yield Check(name, "pass", phrase("Power-scaling the priors moves no quantity much."))


def _extrapolation(fit: Assessment) -> Iterator[Check]:
    ratios = fit.series("b_ratio")["estimate"].dropna()
    if len(ratios) and ratios.max() < 1:
        finding = phrase(
            "{ratio} was never above {highest:rough}, so MSY rests on the curves beyond the data.",
            ratio=in_words(meant_by("b_ratio", fit.stock.config.reference_points.kobe)),
            highest=ratios.max(),
        )
        yield Caveat(marked("MSY"), "note", finding)
