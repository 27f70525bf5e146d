"""What the priors contribute, and how well the sampler worked."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd

from stockstan.evaluation.findings import Findings
from stockstan.evaluation.power_scaling import SENSITIVE
from stockstan.models.parameters import Scalar
from stockstan.report.blocks import Block, Panel, Plot, Section, Table, Tone
from stockstan.report.plots import posterior

_MOST_APART = 3  # a parameter with more elements gets a row for each, not a panel
_MOST_ROWS = 60
_TRACED = 4


def priors(findings: Findings) -> Section:
    fit = findings.fit
    families: dict[str, list[Scalar]] = defaultdict(list)
    for scalar in findings.scalars:
        if scalar.prior is not None:
            families[scalar.name].append(scalar)
    apart = [one for group in families.values() if len(group) <= _MOST_APART for one in group]
    together = [group for group in families.values() if _MOST_APART < len(group) <= _MOST_ROWS]
    blocks: list[Block] = []
    if apart:
        caption = (
            "Prior and posterior densities. A posterior with the shape of its prior has learnt "
            "little from the data; one that leans on a dashed line is held by that bound."
        )
        panels: list[Panel] = [partial(posterior.prior_posterior, fit, one) for one in apart]
        blocks.append(Plot("priors", caption, panels, 3, 2.0, 0.35, shared_legend=True))
    if together:
        caption = "Posterior medians with 50% and 95% intervals."
        panels = [partial(posterior.intervals, group) for group in together]
        height = 1.1 + 0.2 * max(map(len, together))
        blocks.append(Plot("parameters", caption, panels, 2, height, 1.5, shared_legend=True))
    return Section("Priors", [*blocks, *_power_scaling(findings)])


def sampling(findings: Findings) -> Section:
    if not findings.scalars or findings.fit.draws is None:
        return Section("Sampling", [])
    statistics = findings.fit.draws["sample_stats"]
    diverged = statistics["diverging"].to_numpy().astype(bool)
    panels: list[Panel] = []
    for scalar in _worth_tracing(findings):
        panels += [partial(posterior.trace, scalar, diverged), partial(posterior.ranks, scalar)]
    traces = (
        "Traces (thinned) and rank plots of the last year's biomass and of the quantities that "
        "mix worst, a colour a chain. Chains should overlap, and their ranks be level."
    )
    energies = (
        "If the changes are much narrower than the energy itself, the sampler is slow to reach "
        "the tails of the posterior."
    )
    energy = partial(posterior.energy, statistics["energy"].to_numpy())
    return Section(
        "Sampling",
        [
            _summary(findings.mixing),
            Plot("trace", traces, panels, height=2.0, shared_legend=True),
            Plot("energy", energies, [energy], height=2.2, label_width=0.35, shared_legend=True),
        ],
    )


def _worth_tracing(findings: Findings) -> list[Scalar]:
    mixing = findings.mixing
    highest = int(mixing["r_hat"].fillna(np.inf).idxmax())
    order = dict.fromkeys([0, highest, *mixing["ess_bulk"].fillna(0).argsort()])
    return [findings.scalars[k] for k in list(order)[:_TRACED]]


def _summary(mixing: pd.DataFrame) -> Table:
    table = mixing.rename(columns={"quantity": "", "lower": "2.5%", "upper": "97.5%"})
    table["r_hat"] = [f"{value:.3f}" for value in mixing["r_hat"]]
    return Table(table, "ArviZ summary of the posterior", folded=len(table) > 40)


def _power_scaling(findings: Findings) -> list[Block]:
    if findings.power_scaling is None or findings.power_scaling.empty:
        return []
    table = findings.power_scaling.rename(columns=str.capitalize)
    for column in ("Prior", "Likelihood"):
        table[column] = [f"{value:.3f}" for value in table[column]]
    tones: list[Tone] = ["warn" if diagnosis else "plain" for diagnosis in table["Diagnosis"]]
    caption = f"Table of power-scaling sensitivity (from {SENSITIVE} a quantity is sensitive)"
    return [Table(table, caption, folded=True, tones=tones)]
