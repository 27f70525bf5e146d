"""The top of the report: can this fit be used?"""

import pandas as pd

from stockstan.checks.verdict import Verdict, named
from stockstan.evaluation.findings import Findings
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Section, Table, Text, Tone
from stockstan.report.checklist import checklist

_WORDS = {"pass": "Pass", "note": "Note", "warn": "Caution", "fail": "Fail"}
_TONES: dict[str, Tone] = {"green": "pass", "yellow": "warn", "red": "fail"}
_ORDER = {"fail": 0, "warn": 1}


def verdict(findings: Findings) -> Section:
    fit, judged = findings.fit, findings.verdict
    tone = _TONES[judged.colour] if judged.checks or judged.warnings else "note"
    blocks: list[Block] = [Text(headline(fit, judged), tone)]
    rows: list[tuple[Tone, str, str, str]] = [("warn", "Warning", "", w) for w in fit.warnings]
    rows += [(c.tone, _WORDS[c.tone], c.name, c.finding) for c in checklist(findings)]
    rows.sort(key=lambda row: _ORDER.get(row[0], len(_ORDER)))
    if rows:
        table = pd.DataFrame([row[1:] for row in rows], columns=["Result", "Check", "Finding"])
        blocks.append(Table(table, tones=[row[0] for row in rows]))
    return Section("Verdict", blocks)


def headline(fit: Assessment, judged: Verdict) -> str:
    """The verdict in a line, for the page and the console."""
    if not fit.converged:
        return "Red. Not converged. Do not use any estimate of this fit for advice."
    if judged.red:
        return (
            f"Red. The answer is not credible ({named(judged.red)}). "
            "Do not use any estimate of this fit for advice."
        )
    if judged.yellow:
        return f"Yellow. {_doubts(fit, judged)}"
    if not judged.checks:
        return "Green. The method gave no warning. It has no checks of fit to report."
    return (
        "Green. No check of this fit found a fault. That does not show that the model is right: "
        "test its assumptions too."
    )


def _doubts(fit: Assessment, judged: Verdict) -> str:
    parts = ["Converged, but with reasons for doubt." if fit.method else "Use with care."]
    if judged.cautions:
        parts.append(f"See the report's cautions ({named(judged.cautions)}).")
    if count := len(judged.warnings):
        which = "the warning" if count == 1 else f"the {count} warnings"
        parts.append(f"Read {which} before using the estimates.")
    return " ".join(parts)
