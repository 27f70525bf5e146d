"""The top of the report: can this fit be used?"""

import pandas as pd

from stockstan.evaluation.findings import Findings, is_sampled
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Section, Table, Text, Tone
from stockstan.report.checklist import Check, checklist

_WORDS = {"pass": "Pass", "note": "Note", "warn": "Caution", "fail": "Fail"}


def verdict(findings: Findings) -> Section:
    fit, checks = findings.fit, checklist(findings)
    blocks: list[Block] = [_headline(fit, checks)]
    rows = [("Warning", "", warning) for warning in fit.warnings]
    rows += [(_WORDS[check.tone], check.name, check.finding) for check in checks]
    tones: list[Tone] = ["warn" for _ in fit.warnings]
    tones += [check.tone for check in checks]
    if rows:
        table = pd.DataFrame(rows, columns=["Result", "Check", "Finding"])
        blocks.append(Table(table, tones=tones))
    return Section("Verdict", blocks)


def _headline(fit: Assessment, checks: list[Check]) -> Text:
    if not fit.converged:
        return Text("Not converged. Do not use any estimate on this page for advice.", "fail")
    cautions = [check.name.lower() for check in checks if check.tone == "warn"]
    doubts = [f"See the cautions on {', '.join(cautions)}."] if cautions else []
    if count := len(fit.warnings):
        which = "the warning" if count == 1 else f"the {count} warnings"
        doubts.append(f"Read {which} below before using the estimates.")
    if doubts:
        opening = "Converged, but with reasons for doubt." if is_sampled(fit) else "Use with care."
        return Text(" ".join([opening, *doubts]), "warn")
    if not checks:
        return Text("The method gave no warning. It has no checks of fit to report.", "note")
    return Text(
        "No check of this fit found a fault. That does not show that the model is right: "
        "test its assumptions too.",
        "pass",
    )
