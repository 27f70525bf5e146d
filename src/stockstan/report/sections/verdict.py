"""Can this fit be used? The first reasons open the report, and the other checks follow later."""

import pandas as pd

from stockstan.checks.check import Check
from stockstan.checks.scale import SIZE
from stockstan.checks.verdict import Verdict
from stockstan.evaluation.findings import Findings
from stockstan.language import marked, tr
from stockstan.messages import led_by, phrase
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import VERDICT_TONES, Block, Section, Table, Text
from stockstan.report.checklist import Caveat, checklist

_WORDS = {
    "fail": marked("Fail"),
    "warn": marked("Caution"),
    "note": marked("Note"),
    "pass": marked("Pass"),
}
_MOST_REASONS = 3  # more would push the stock's status off the first screen
_WARNING = marked("Warning")


def box(findings: Findings) -> Text:
    judged, (first, others) = findings.verdict, _divided(findings)
    tone = VERDICT_TONES[judged.colour] if judged.checks or judged.warnings else "note"
    reasons = [_reason(check) for check in first]
    if more := sum(check.tone in ("fail", "warn") for check in others):
        reasons.append(tr("And {count} more, under Checks.", count=more))
    return Text(headline(findings.fit, judged), tone, items=reasons)


def checks(findings: Findings) -> Section:
    """Every check that the box has no room for. Those that pass are folded away."""
    first, others = _divided(findings)
    passed = [check for check in others if check.tone == "pass"]
    blocks: list[Block] = []
    if rest := [check for check in others if check.tone != "pass"]:
        caption = tr("Beside the reasons that the summary gives") if first else ""
        blocks.append(Table(table(rest), caption, tones=[check.tone for check in rest]))
    if passed:
        caption = tr("Checks that pass: {count}", count=len(passed))
        blocks.append(Table(table(passed), caption, folded=True, tones=["pass"] * len(passed)))
    return Section(tr("Checks"), blocks)


def worst_first(findings: Findings) -> list[Check]:
    """The checks, and each warning of the fit that none of them says."""
    warned = [Check(_WARNING, "warn", said) for said in findings.verdict.other_warnings]
    order = list(_WORDS)
    return sorted([*warned, *checklist(findings)], key=lambda check: order.index(check.tone))


def table(listed: list[Check]) -> pd.DataFrame:
    rows = [(tr(_WORDS[c.tone]), tr(c.name), c.finding.worded()) for c in listed]
    return pd.DataFrame(rows, columns=[tr("Result"), tr("Check"), tr("Finding")])


def headline(fit: Assessment, judged: Verdict) -> str:
    """The verdict in a line, for the page and the console."""
    if not fit.converged:
        return tr("Red. Not converged. Do not use any estimate of this fit for advice.")
    if judged.red:
        return tr(
            "Red. The answer is not credible. Do not use any estimate of this fit for advice."
        )
    if judged.yellow and fit.method:
        return tr("Yellow. Converged, but read the warnings before using the estimates.")
    if judged.yellow:
        return tr("Yellow. Read the warnings before using the estimates.")
    if not judged.checks:
        return tr("Green. The method gave no warning. It has no checks of fit to report.")
    return tr(
        "Green. No check of this fit found a fault. That does not show that the model is right: "
        "test its assumptions too."
    )


def _divided(findings: Findings) -> tuple[list[Check], list[Check]]:
    """The first of the checks that give the colour, then caveats if there is room; and the rest."""
    listed = worst_first(findings)
    # No other finding may push this one off the first screen.
    size = [check for check in listed if (check.name, check.tone) == (SIZE, "warn")]
    if findings.verdict.red:
        first = [check for check in listed if check.tone == "fail"][:_MOST_REASONS] + size
    else:
        cautions = [check for check in listed if check.tone == "warn" or isinstance(check, Caveat)]
        first = list(dict.fromkeys([*size, *cautions]))[:_MOST_REASONS]
    return first, [check for check in listed if check not in first]


def _reason(check: Check) -> str:
    if check.name == _WARNING:
        return check.finding.worded()
    return led_by(phrase(check.name), check.finding).worded()
