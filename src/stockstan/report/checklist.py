"""The acceptance checklist: each check of a fit in one line. docs/report.md explains them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from stockstan.engines.convergence import CONVERGED_RHAT, LOW_EBFMI, PRECISE_ESS
from stockstan.evaluation.findings import Findings
from stockstan.evaluation.loo import loo_summary, pareto_limit
from stockstan.evaluation.predictive import misfits
from stockstan.evaluation.residuals import RUNS_LEVEL
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import headline_draws, priors_of
from stockstan.models.prior_bounds import Pile, piles
from stockstan.report.blocks import Tone
from stockstan.report.formats import number, percent
from stockstan.report.labels import observed_name, title_of


@dataclass(frozen=True)
class Check:
    name: str
    tone: Tone  # "note" is neither a pass nor a fault
    finding: str


def checklist(findings: Findings) -> list[Check]:
    """The checks that apply to this fit."""
    fit = findings.fit
    return [
        *_sampler(fit),
        *_runs(findings),
        *_predictive(findings),
        *_loo(findings),
        *_bounds(fit),
        *_catchability(fit),
        *_power_scaling(findings),
        *_extrapolation(fit),
    ]


def _sampler(fit: Assessment) -> Iterator[Check]:
    run = fit.diagnostics
    tone: Tone = "pass" if fit.converged else "fail"
    if not run.get("draws") or "min_ess_bulk" not in run:
        if run or not fit.converged:
            found = "reached a solution" if fit.converged else "did not reach a solution"
            yield Check("Convergence", tone, f"The estimation {found}.")
        return
    rhat = f"The largest R-hat is {number(run['max_rhat'], 4)}, for {run['max_rhat_of']}"
    yield Check("Convergence", tone, f"{rhat}; it must be below {CONVERGED_RHAT}.")
    size = run["min_ess_bulk"]
    least = (
        f"The least effective sample size (bulk ESS) is {size:,.0f}, for {run['min_ess_bulk_of']}"
    )
    yield _check("Sample size", size > PRECISE_ESS, f"{least}; aim above {PRECISE_ESS}.")
    count, draws = run["divergences"], run["draws"]
    yield _check("Divergences", count == 0, f"{count:,} of {draws:,} draws.")
    count = run["max_tree_depth_hits"]
    yield _check("Tree depth", count <= 0.01 * draws, f"{count:,} draws reached the limit.")
    if (energy := run["min_ebfmi"]) is not None:
        lowest = f"The lowest E-BFMI is {energy:.2f}; aim above {LOW_EBFMI}."
        yield _check("Energy", energy >= LOW_EBFMI, lowest)


def _runs(findings: Findings) -> Iterator[Check]:
    for kind, title in (("index", "Index residuals"), ("catch", "Catch residuals")):
        tested = [
            (observed_name(findings.fit.stock, series), scores["runs_p"])
            for series, scores in zip(findings.series, findings.scores, strict=True)
            if series.kind == kind and scores["runs_p"] >= 0
        ]
        if failed := [name for name, p in tested if p < RUNS_LEVEL]:
            text = (
                f"The runs test fails for {len(failed)} of {len(tested)} series: {_some(failed)}."
            )
            yield Check(title, "warn", text)
        elif tested:
            yield Check(title, "pass", f"The runs test finds no pattern in {len(tested)} series.")
        elif any(series.kind == kind for series in findings.series):
            yield Check(title, "note", "Too few points for a runs test.")


def _predictive(findings: Findings) -> Iterator[Check]:
    pairs = [p for p in zip(findings.series, findings.scores, strict=True) if "coverage" in p[1]]
    if not pairs:
        return
    inside = sum(s["coverage"] * s["n"] for _, s in pairs) / sum(s["n"] for _, s in pairs)
    text = f"{percent(inside)} of observations lie in their 95% predictive interval."
    failed = [
        f"{observed_name(findings.fit.stock, series)} ({', '.join(faults)})"
        for series, scores in pairs
        if (faults := misfits(scores))
    ]
    if failed:
        text += f" The model does not reproduce: {_some(failed)}."
    yield _check("Predictive checks", not failed, text)


def _loo(findings: Findings) -> Iterator[Check]:
    if findings.loo is None:
        return
    limit = pareto_limit(findings.fit)
    total = loo_summary(findings.loo, limit)
    text = f"elpd_loo is {number(total['elpd'])} (SE {number(total['se'])})."
    if total["unreliable"]:
        text += (
            f" Pareto k is above {limit:.2g} for {total['unreliable']} of {total['n']} "
            "observations, so this score is rough; the fit itself is not affected."
        )
    yield Check("Leave-one-out", "note" if total["unreliable"] else "pass", text)


def _bounds(fit: Assessment) -> Iterator[Check]:
    if not priors_of(fit):
        return
    found = piles(fit)
    held = [_place(pile) for pile in found if not pile.is_natural]
    # The model judges the bounds on its yearly states itself, and says so in a warning.
    if any("priors.fishing_mortality" in warning for warning in fit.warnings):
        held.append("fishing_mortality")
    text = f"Held by a bound: {_some(held)}." if held else "No chosen bound holds a parameter."
    if natural := [_place(pile) for pile in found if pile.is_natural]:
        text += f" At a natural limit, which is no fault: {_some(natural)}."
    yield _check("Prior bounds", not held, text)


def _catchability(fit: Assessment) -> Iterator[Check]:
    if any("priors.catchability" in warning for warning in fit.warnings):
        yield Check("Catchability prior", "warn", "It helps to set the size of the stock.")
    elif any(
        name.startswith("catchability") and prior.family.endswith("uniform")
        for name, prior in priors_of(fit).items()
    ):
        text = "No sign that it sets the scale. `stockstan sensitivity` tests this with a refit."
        yield Check("Catchability prior", "note", text)


def _power_scaling(findings: Findings) -> Iterator[Check]:
    table, name = findings.power_scaling, "Prior sensitivity"
    if table is None:
        return
    if table.empty:
        yield Check(name, "note", "Power-scaling cannot test these priors, as all are flat.")
        return
    sensitive = table.loc[table["diagnosis"] != "", "quantity"]
    headline = {scalar.label for scalar in headline_draws(findings.fit)}
    if sensitive.empty:
        yield Check(name, "pass", "Power-scaling the priors moves no quantity much.")
    else:
        tone: Tone = "warn" if headline & set(sensitive) else "note"
        yield Check(name, tone, f"Power-scaling the priors moves {_some(sensitive)}.")


def _extrapolation(fit: Assessment) -> Iterator[Check]:
    ratios = fit.series("b_ratio")["estimate"].dropna()
    if len(ratios) and ratios.max() < 1:
        highest = f"{title_of(fit.stock, 'b_ratio')} was never above {number(ratios.max(), 2)}"
        yield Check("MSY", "note", f"{highest}, so MSY rests on the curves beyond the data.")


def _check(name: str, passed: bool, finding: str) -> Check:
    return Check(name, "pass" if passed else "warn", finding)


def _place(pile: Pile) -> str:
    return f"{pile.parameter.label} at {number(pile.bound)}"


def _some(names: Iterable[str], most: int = 6) -> str:
    listed: Sequence[str] = list(names)
    more = f"; and {len(listed) - most} more" if len(listed) > most else ""
    return "; ".join(listed[:most]) + more
