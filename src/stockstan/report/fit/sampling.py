"""Priors against posteriors, and how well the chains mixed, which ArviZ draws.

ArviZ is handed our axes, so it makes no figure through pyplot. It is imported where it is used,
as a VPA does not need it.
"""

import inspect
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from stockstan.core.arrays import Floats
from stockstan.core.language import marked, tr
from stockstan.core.quantities import element_words, title
from stockstan.engines.diagnostics import LOW_EBFMI, PRECISE_ESS
from stockstan.evaluation.findings import SENSITIVE, Findings
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import Scalar
from stockstan.models.priors import LOG_T_FREEDOM, Prior
from stockstan.report.figure import BLUE, INK, ORANGE, PALETTE, RED, shortened
from stockstan.report.labels import unit_of
from stockstan.report.page import Block, Panel, Plot, Section, Table, Tone

_TRACE_POINTS = 250  # of a chain
_PAIR_POINTS = 800
_BAND_SIMULATIONS = 200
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


def trace(scalar: Scalar, diverged: np.ndarray, ax: Axes) -> None:
    from arviz_plots import plot_trace

    kept = _evenly(scalar.draws.shape[1], _TRACE_POINTS)
    # Each point that is drawn stands for the draws up to the next one.
    marks = np.logical_or.reduceat(diverged, kept, axis=1)
    tree = _tree({"x": scalar.draws[:, kept]}, {"diverging": marks}, kept)
    visuals: Any = {
        "trace": {"width": 0.5, "alpha": 0.8},
        "divergence": {"color": INK, "label": tr("Divergence")},
        **dict.fromkeys(("title", "xlabel", "ticklabels"), False),
    }
    plot_trace(tree, plot_collection=_by_chain(tree, ax), visuals=visuals)
    ax.set(title=shortened(title(scalar.label), 60), xlabel=tr("Draw"))


def ranks(scalar: Scalar, ax: Axes) -> None:
    """The band is for independent draws, so only as many are kept as a sound run must have."""
    from arviz_plots import plot_rank

    chains, length = scalar.draws.shape
    kept = _evenly(length, max(PRECISE_ESS // chains, 50))
    tree = _tree({"x": scalar.draws[:, kept]}, {}, kept)
    newer = "method" in inspect.signature(plot_rank).parameters  # ArviZ 1 draws no band unasked
    band: Any = {"method": "envelope", "thin": False} if newer else {}
    visuals: Any = {
        "ecdf_lines": {"width": 1},
        "credible_interval": {"color": INK, "linewidth": 0},
        **dict.fromkeys(("title", "xlabel", "remove_axis"), False),
    }
    # The band for several chains is hardly different, and takes seconds to simulate.
    stats: Any = {"ecdf_pit": {"n_chains": 1, "n_simulations": _BAND_SIMULATIONS}}
    plot_rank(tree, plot_collection=_by_chain(tree, ax), visuals=visuals, stats=stats, **band)
    ax.set(xlabel=tr("Fractional rank among all draws"), ylabel=tr("ECDF minus uniform"))


def energy(energies: Floats, ax: Axes) -> None:
    hidden = dict.fromkeys(("bfmi_points", "ref_line"), False)
    _energy_by_chain(energies, ax, {**hidden, "face": {"alpha": 0.3}})
    names = (tr("Energy about its mean"), tr("Change between draws"))
    for line, name in zip(ax.lines, names, strict=True):
        line.set_label(name)
    ax.set(title=tr("Energy"), yticks=[])
    ax.spines["left"].set_visible(False)


def pair(x: Scalar, y: Scalar, diverged: np.ndarray, ax: Axes) -> None:
    from arviz_plots import plot_pair_focus

    marks = diverged.ravel()
    kept = np.union1d(_evenly(marks.size, _PAIR_POINTS), np.flatnonzero(marks))
    draws = {"x": x.draws.ravel()[None, kept], "y": y.draws.ravel()[None, kept]}
    tree = _tree(draws, {"diverging": marks[None, kept]}, kept)
    visuals: Any = {
        "scatter": {"color": BLUE, "size": 7, "alpha": 0.35},
        "divergence": {"color": RED, "size": 14, "alpha": 0.9, "label": tr("Divergence")},
        **dict.fromkeys(("xlabel", "ylabel"), False),
    }
    collection = _collection(tree["posterior"].dataset[["x"]], ax, {"overlay": ["chain"]})
    plot_pair_focus(tree, "y", var_names=["x"], plot_collection=collection, visuals=visuals)
    ax.xaxis.set_major_locator(MaxNLocator(3))  # a catchability has long labels
    for scalar, set_scale in ((x, ax.set_xscale), (y, ax.set_yscale)):
        if scalar.draws.min() > 0 and scalar.draws.max() > 20 * scalar.draws.min():
            set_scale("log")
    ax.set(xlabel=shortened(title(x.label), 44), ylabel=shortened(title(y.label), 40))


def prior_density(prior: Prior, x: Floats) -> Floats:
    """The density inside the bounds, scaled to hold a mass of 1 there."""
    from scipy import stats  # slow to import, and a VPA does not need it

    match prior.family:
        case "uniform":
            whole = stats.uniform(prior.lower, prior.upper - prior.lower)
        case "loguniform":
            whole = stats.loguniform(prior.lower, prior.upper)
        case "normal":
            whole = stats.norm(prior.a, prior.b)
        case "lognormal":
            whole = stats.lognorm(prior.b, scale=np.exp(prior.a))
        case "log_t":  # which has no bounds
            positive = np.maximum(x, 1e-300)
            return stats.t(LOG_T_FREEDOM, prior.a, prior.b).pdf(np.log(positive)) / positive
        case _:
            whole = stats.beta(prior.a, prior.b)
    return whole.pdf(x) / (whole.cdf(prior.upper) - whole.cdf(prior.lower))


def prior_posterior(fit: Assessment, scalar: Scalar, ax: Axes) -> None:
    draws, prior = scalar.draws.ravel(), scalar.prior
    edges, logarithmic = _bins(draws, prior)
    middles = (edges[1:] + edges[:-1]) / 2
    # On a log axis both are drawn as densities of the logarithm, so that areas stay probabilities.
    stretch = middles if logarithmic else 1.0
    heights = stretch * np.histogram(draws, edges)[0] / (len(draws) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.5, label=tr("Posterior"))
    if prior and not (prior.family.endswith("uniform") and np.isinf(prior.upper)):
        density = stretch * prior_density(prior, middles)
        ax.plot(middles, density, color=ORANGE, linewidth=2, label=tr("Prior"))
        _mark_bounds(prior, edges[0], edges[-1], ax)
    if logarithmic:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=4)
    ax.set_title(shortened(title(scalar.label), 48), fontsize=9)
    ax.set(xlabel=unit_of(fit.stock, scalar.name), yticks=[], ylim=(0, 1.15 * heights.max()))
    ax.spines["left"].set_visible(False)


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
        panels: list[Panel] = [partial(prior_posterior, fit, one) for one in apart]
        blocks.append(Plot("priors", caption, panels, 3, 2.0, 0.35))
    if together:
        caption = tr("Posterior medians with 50% and 95% intervals.")
        panels = [partial(_posterior_intervals, group) for group in together]
        height = 1.1 + 0.2 * max(map(len, together))
        blocks.append(Plot("parameters", caption, panels, 2, height, 1.5))
    return Section(tr("Priors"), [*blocks, *_power_scaling(findings)])


def sampling(findings: Findings) -> Section:
    if not findings.scalars or findings.fit.draws is None:
        return Section(tr("Sampling"), [])
    statistics = findings.fit.draws["sample_stats"]
    diverged = statistics["diverging"].to_numpy().astype(bool)
    plots = [_trace_plot(findings, diverged), _pair_plot(findings.scalars, diverged)]
    energy = _energy_plot(statistics["energy"].to_numpy())
    return Section(tr("Sampling"), [_mixing_table(findings.mixing), *plots, energy])


def _energy_fractions(energies: Floats, ax: Axes) -> None:
    shown = {"bfmi_points": {"color": INK, "size": 25}, "ref_line": {"color": RED}}
    _energy_by_chain(energies, ax, {**shown, "dist": False, "face": False})
    chains = range(len(energies))
    ax.set_yticks(chains, [str(k + 1) for k in chains])
    ax.set(title="E-BFMI", ylabel=tr("Chain"), ylim=(len(chains) - 0.5, -0.5))
    ax.set_xlim(0, 1.1 * ax.get_xlim()[1])


def _energy_by_chain(energies: Floats, ax: Axes, visuals: Any) -> None:
    from arviz_plots import plot_energy

    tree = _tree({}, {"energy": energies}, np.arange(energies.shape[1]))
    parts = xr.Dataset({"Energy": ("energy", [0, 0])}, {"energy": ["marginal", "transition"]})
    collection = _collection(parts, ax, {"color": ["energy"]}, color=[BLUE, ORANGE])
    visuals = dict.fromkeys(("legend", "title", "ylabel", "remove_axis"), False) | visuals
    plot_energy(tree, kind="kde", threshold=LOW_EBFMI, plot_collection=collection, visuals=visuals)


def _evenly(length: int, most: int) -> np.ndarray:
    return np.arange(0, length, -(-length // most))


def _tree(posterior: dict[str, Any], statistics: dict[str, Any], draws: np.ndarray) -> xr.DataTree:
    groups = {}
    for group, variables in {"posterior": posterior, "sample_stats": statistics}.items():
        if variables:
            coords = {"chain": np.arange(len(next(iter(variables.values())))), "draw": draws}
            arrays = {name: (("chain", "draw"), values) for name, values in variables.items()}
            groups[group] = xr.Dataset(arrays, coords)
    return xr.DataTree.from_dict(groups)


def _by_chain(tree: xr.DataTree, ax: Axes) -> Any:
    aes = {"color": ["chain"], "overlay": ["chain"]}
    return _collection(tree["posterior"].to_dataset(), ax, aes, color=list(PALETTE))


def _collection(data: xr.Dataset, ax: Axes, aes: dict[str, list[str]], **values: Any) -> Any:
    from arviz_plots import PlotCollection

    targets = {"figure": np.array(ax.figure, dtype=object), "plot": np.array(ax, dtype=object)}
    viz = xr.DataTree(xr.Dataset(targets))
    return PlotCollection(data, viz, aes=aes, backend="matplotlib", **values)


def _posterior_intervals(scalars: Sequence[Scalar], ax: Axes) -> None:
    """The elements of one parameter, a row each: the median, and the 50% and 95% intervals."""
    rows = np.arange(len(scalars))
    ends = np.array([np.quantile(s.draws, (0.025, 0.25, 0.5, 0.75, 0.975)) for s in scalars]).T
    ax.hlines(rows, ends[0], ends[4], color=BLUE, linewidth=1)
    ax.hlines(rows, ends[1], ends[3], color=BLUE, linewidth=3.5)
    ax.plot(ends[2], rows, "o", color="white", mec=BLUE, markersize=5)
    if (prior := scalars[0].prior) and all(scalar.prior == prior for scalar in scalars):
        room = 0.3 * np.ptp(ends)
        _mark_bounds(prior, max(ends.min() - room, ends.min() / 20), ends.max() + room, ax)
    ax.set_yticks(rows, [shortened(element_words(one.key).worded(), 20) for one in scalars])
    if ends.min() > 0 and ends[2].max() > 20 * ends[2].min():
        ax.set_xscale("log")
    ax.set(title=title(scalars[0].name), ylim=(len(rows) - 0.4, -0.6))


def _bins(draws: Floats, prior: Prior | None) -> tuple[Floats, bool]:
    """Edges that leave room around the posterior, and whether they are on a log scale."""
    least, most = (prior.lower, prior.upper) if prior else (draws.min(), draws.max())
    low, high = np.quantile(draws, (0.002, 0.998))
    if low == high:  # a chain that hardly moved
        low, high = draws.min(), draws.max()
    if low > 0 and high > 8 * np.median(draws):
        return np.geomspace(max(least, low / 2), min(most, 2 * high), 41), True
    room = 0.4 * (high - low)
    return np.linspace(max(least, low - room), min(most, high + room), 41), False


def _mark_bounds(prior: Prior, left: float, right: float, ax: Axes) -> None:
    for bound in (prior.lower, prior.upper):
        if left <= bound <= right and (bound or not prior.is_of_log):
            label = tr("Bound of the prior")
            ax.axvline(bound, color=RED, linestyle="--", linewidth=1, label=label)


def _trace_plot(findings: Findings, diverged: np.ndarray) -> Plot:
    panels: list[Panel] = []
    for scalar in _worth_tracing(findings):
        panels.append(partial(trace, scalar, diverged))
        if min(diverged.shape) > 1:  # ranks compare chains, of several draws
            panels.append(partial(ranks, scalar))
    caption = tr(
        "ArviZ's trace and rank plots of the last year's biomass and of the quantities that mix "
        "worst, from thinned draws, a colour a chain. The traces should overlap, and the ranks "
        "hardly leave the grey band."
    )
    return Plot("trace", caption, panels, height=2.0)


def _pair_plot(scalars: list[Scalar], diverged: np.ndarray) -> Plot:
    panels: list[Panel] = [partial(pair, x, y, diverged) for x, y in _correlated(scalars)]
    caption = tr(
        "ArviZ's pair plots, from thinned draws: the last year's biomass against the parameters "
        "that go most closely with it, then the most correlated parameters. The data cannot tell "
        "apart two that lie along a narrow ridge. Where divergences gather, the sampler may have "
        "missed part of the posterior."
    )
    return Plot("pairs", caption, panels, _PAIRS, 3.0)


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


def _energy_plot(energies: np.ndarray) -> Plot:
    caption = tr(
        "ArviZ's energy plot. If the changes are much narrower than the energy itself, or a "
        "chain's E-BFMI is left of the dashed line, the sampler is slow to reach the tails of the "
        "posterior."
    )
    draws = (energy, _energy_fractions) if np.ptp(energies, axis=1).all() else ()
    panels: list[Panel] = [partial(draw, energies) for draw in draws]
    return Plot("energy", caption, panels, height=2.2, label_width=0.55)


def _worth_tracing(findings: Findings) -> list[Scalar]:
    mixing = findings.mixing
    highest = int(mixing["r_hat"].fillna(np.inf).idxmax())
    order = dict.fromkeys([0, highest, *mixing["ess_bulk"].fillna(0).argsort()])
    return [findings.scalars[k] for k in list(order)[:_TRACED]]


def _mixing_table(mixing: pd.DataFrame) -> Table:
    r_hat = mixing["r_hat"].map("{:.3f}".format)
    table = mixing.assign(quantity=mixing["quantity"].map(title), r_hat=r_hat)
    names = {"quantity": "", "lower": "2.5%", "upper": "97.5%", "r_hat": "R-hat"}
    table = table.rename(columns=names | {key: tr(name) for key, name in _COLUMNS.items()})
    return Table(table, tr("ArviZ summary of the posterior"), folded=len(table) > 40)


def _power_scaling(findings: Findings) -> list[Block]:
    found = findings.power_scaling
    if found is None or found.empty:
        return []
    columns = {
        "": found["quantity"].map(title),
        tr("Prior"): found["prior"].map("{:.3f}".format),
        tr("Likelihood"): found["likelihood"].map("{:.3f}".format),
        tr("Diagnosis"): found["diagnosis"].map(tr),
    }
    tones: list[Tone] = ["warn" if diagnosis else "plain" for diagnosis in found["diagnosis"]]
    text = marked("Table of power-scaling sensitivity (from {limit} a quantity is sensitive)")
    return [Table(pd.DataFrame(columns), tr(text, limit=SENSITIVE), folded=True, tones=tones)]
