"""How well the chains mixed, drawn by ArviZ.

ArviZ is handed our axes, so it makes no figure through pyplot. It is imported where it is used,
as a VPA does not need it.
"""

import inspect
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from stockstan.arrays import Floats
from stockstan.engines.convergence import LOW_EBFMI, PRECISE_ESS
from stockstan.language import tr
from stockstan.models.parameters import Scalar
from stockstan.quantities import title
from stockstan.report.plots.common import shortened
from stockstan.report.style import BLUE, INK, ORANGE, PALETTE, RED

_TRACE_POINTS = 250  # of a chain
_PAIR_POINTS = 800
_BAND_SIMULATIONS = 200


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
    plot_rank(
        tree,
        plot_collection=_by_chain(tree, ax),
        visuals={
            "ecdf_lines": {"width": 1},
            "credible_interval": {"color": INK, "linewidth": 0},
            **dict.fromkeys(("title", "xlabel", "remove_axis"), False),
        },
        # The band for several chains is hardly different, and takes seconds to simulate.
        stats={"ecdf_pit": {"n_chains": 1, "n_simulations": _BAND_SIMULATIONS}},
        **band,
    )
    ax.set(xlabel=tr("Fractional rank among all draws"), ylabel=tr("ECDF minus uniform"))


def energy(energies: Floats, ax: Axes) -> None:
    hidden = dict.fromkeys(("bfmi_points", "ref_line"), False)
    _energy(energies, ax, {**hidden, "face": {"alpha": 0.3}})
    names = (tr("Energy about its mean"), tr("Change between draws"))
    for line, name in zip(ax.lines, names, strict=True):
        line.set_label(name)
    ax.set(title=tr("Energy"), yticks=[])
    ax.spines["left"].set_visible(False)


def energy_fractions(energies: Floats, ax: Axes) -> None:
    shown = {"bfmi_points": {"color": INK, "size": 25}, "ref_line": {"color": RED}}
    _energy(energies, ax, {**shown, "dist": False, "face": False})
    chains = range(len(energies))
    ax.set_yticks(chains, [str(k + 1) for k in chains])
    ax.set(title="E-BFMI", ylabel=tr("Chain"), ylim=(len(chains) - 0.5, -0.5))
    ax.set_xlim(0, 1.1 * ax.get_xlim()[1])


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


def _energy(energies: Floats, ax: Axes, visuals: Any) -> None:
    from arviz_plots import plot_energy

    tree = _tree({}, {"energy": energies}, np.arange(energies.shape[1]))
    parts = xr.Dataset({"Energy": ("energy", [0, 0])}, {"energy": ["marginal", "transition"]})
    plot_energy(
        tree,
        kind="kde",
        threshold=LOW_EBFMI,
        plot_collection=_collection(parts, ax, {"color": ["energy"]}, color=[BLUE, ORANGE]),
        visuals=dict.fromkeys(("legend", "title", "ylabel", "remove_axis"), False) | visuals,
    )


def _evenly(length: int, most: int) -> np.ndarray:
    return np.arange(0, length, -(-length // most))


def _tree(posterior: dict[str, Any], statistics: dict[str, Any], draws: np.ndarray) -> xr.DataTree:
    groups = {"posterior": posterior, "sample_stats": statistics}
    return xr.DataTree.from_dict(
        {
            group: xr.Dataset(
                {name: (("chain", "draw"), values) for name, values in variables.items()},
                {"chain": np.arange(len(next(iter(variables.values())))), "draw": draws},
            )
            for group, variables in groups.items()
            if variables
        }
    )


def _by_chain(tree: xr.DataTree, ax: Axes) -> Any:
    aes = {"color": ["chain"], "overlay": ["chain"]}
    return _collection(tree["posterior"].to_dataset(), ax, aes, color=list(PALETTE))


def _collection(data: xr.Dataset, ax: Axes, aes: dict[str, list[str]], **values: Any) -> Any:
    from arviz_plots import PlotCollection

    targets = {"figure": np.array(ax.figure, dtype=object), "plot": np.array(ax, dtype=object)}
    viz = xr.DataTree(xr.Dataset(targets))
    return PlotCollection(data, viz, aes=aes, backend="matplotlib", **values)
