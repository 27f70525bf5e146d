"""What the priors contribute, and how well the sampler worked."""

from collections import defaultdict
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from stockstan.evaluation.findings import Findings
from stockstan.evaluation.power_scaling import SENSITIVE
from stockstan.language import marked, tr
from stockstan.models.parameters import Scalar
from stockstan.quantities import title
from stockstan.report.blocks import Block, Panel, Plot, Section, Table, Tone
from stockstan.report.plots import chains, posterior

_MOST_APART = 3  # a parameter with more elements gets a row for each, not a panel
_MOST_ROWS = 60
_TRACED = 4
_PAIRS = 3  # in a row
_COLUMNS = {
    "mean": marked("Mean"),
    "sd": marked("SD"),
    "mcse_mean": marked("Monte Carlo error"),
    "ess_bulk": marked("Bulk ESS"),
    "ess_tail": marked("Tail ESS"),
}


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
        caption = tr(
            "Prior and posterior densities. A posterior with the shape of its prior has learnt "
            "little from the data; one that leans on a dashed line is held by that bound."
        )
        panels: list[Panel] = [partial(posterior.prior_posterior, fit, one) for one in apart]
        blocks.append(Plot("priors", caption, panels, 3, 2.0, 0.35, shared_legend=True))
    if together:
        caption = tr("Posterior medians with 50% and 95% intervals.")
        panels = [partial(posterior.intervals, group) for group in together]
        height = 1.1 + 0.2 * max(map(len, together))
        blocks.append(Plot("parameters", caption, panels, 2, height, 1.5, shared_legend=True))
    return Section(tr("Priors"), [*blocks, *_power_scaling(findings)])


def sampling(findings: Findings) -> Section:
    if not findings.scalars or findings.fit.draws is None:
        return Section(tr("Sampling"), [])
    statistics = findings.fit.draws["sample_stats"]
    diverged = statistics["diverging"].to_numpy().astype(bool)
    plots = [_traces(findings, diverged), _pairs(findings.scalars, diverged)]
    energy = _energy(statistics["energy"].to_numpy())
    return Section(tr("Sampling"), [_summary(findings.mixing), *plots, energy])


def _traces(findings: Findings, diverged: np.ndarray) -> Plot:
    panels: list[Panel] = []
    for scalar in _worth_tracing(findings):
        panels.append(partial(chains.trace, scalar, diverged))
        if min(diverged.shape) > 1:  # ranks compare chains, of several draws
            panels.append(partial(chains.ranks, scalar))
    caption = tr(
        "ArviZ's trace and rank plots of the last year's biomass and of the quantities that mix "
        "worst, from thinned draws, a colour a chain. The traces should overlap, and the ranks "
        "hardly leave the grey band."
    )
    return Plot("trace", caption, panels, height=2.0, shared_legend=True)


def _pairs(scalars: list[Scalar], diverged: np.ndarray) -> Plot:
    panels: list[Panel] = [partial(chains.pair, x, y, diverged) for x, y in _correlated(scalars)]
    caption = tr(
        "ArviZ's pair plots, from thinned draws: the last year's biomass against the parameters "
        "that go most closely with it, then the most correlated parameters. The data cannot tell "
        "apart two that lie along a narrow ridge. Where divergences gather, the sampler may have "
        "missed part of the posterior."
    )
    return Plot("pairs", caption, panels, _PAIRS, 3.0, shared_legend=True)


def _correlated(scalars: list[Scalar]) -> list[tuple[Scalar, Scalar]]:
    """By rank. Only parameters with a prior count, as the others are functions of them."""
    shown = [scalars[0], *(scalar for scalar in scalars[1:] if scalar.prior is not None)]
    kept = slice(None, None, max(scalars[0].draws.size // 2000, 1))
    ranks = pd.DataFrame(np.column_stack([scalar.draws.ravel()[kept] for scalar in shown])).rank()
    strength = ranks.corr().abs().fillna(0).to_numpy()
    pairs = sorted(combinations(range(len(shown)), 2), key=lambda pair: -strength[pair])
    with_first = [(shown[x], shown[y]) for y, x in pairs if y == 0]
    others = [(shown[x], shown[y]) for y, x in pairs if y > 0]
    return with_first[:_PAIRS] + others[:_PAIRS]


def _energy(energies: np.ndarray) -> Plot:
    caption = tr(
        "ArviZ's energy plot. If the changes are much narrower than the energy itself, or a "
        "chain's E-BFMI is left of the dashed line, the sampler is slow to reach the tails of the "
        "posterior."
    )
    draws = (chains.energy, chains.energy_fractions) if np.ptp(energies, axis=1).all() else ()
    panels: list[Panel] = [partial(draw, energies) for draw in draws]
    return Plot("energy", caption, panels, height=2.2, label_width=0.55, shared_legend=True)


def _worth_tracing(findings: Findings) -> list[Scalar]:
    mixing = findings.mixing
    highest = int(mixing["r_hat"].fillna(np.inf).idxmax())
    order = dict.fromkeys([0, highest, *mixing["ess_bulk"].fillna(0).argsort()])
    return [findings.scalars[k] for k in list(order)[:_TRACED]]


def _summary(mixing: pd.DataFrame) -> Table:
    table = mixing.assign(
        quantity=mixing["quantity"].map(title), r_hat=mixing["r_hat"].map("{:.3f}".format)
    )
    names = {"quantity": "", "lower": "2.5%", "upper": "97.5%", "r_hat": "R-hat"}
    table = table.rename(columns=names | {key: tr(name) for key, name in _COLUMNS.items()})
    return Table(table, tr("ArviZ summary of the posterior"), folded=len(table) > 40)


def _power_scaling(findings: Findings) -> list[Block]:
    found = findings.power_scaling
    if found is None or found.empty:
        return []
    table = pd.DataFrame(
        {
            "": found["quantity"].map(title),
            tr("Prior"): found["prior"].map("{:.3f}".format),
            tr("Likelihood"): found["likelihood"].map("{:.3f}".format),
            tr("Diagnosis"): found["diagnosis"].map(tr),
        }
    )
    tones: list[Tone] = ["warn" if diagnosis else "plain" for diagnosis in found["diagnosis"]]
    caption = tr(
        "Table of power-scaling sensitivity (from {limit} a quantity is sensitive)", limit=SENSITIVE
    )
    return [Table(table, caption, folded=True, tones=tones)]
