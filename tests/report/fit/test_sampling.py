"""ArviZ's plots of the chains, and ArviZ's reading of our files."""

import re
from functools import partial

import arviz
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from saved_fits import FOLDER, saved

from stockstan.core.quantities import ParameterId
from stockstan.evaluation.findings import examine
from stockstan.models.parameters import Scalar
from stockstan.report.fit import sampling
from stockstan.report.page import Plot, Table


def drawn(panel):
    ax = Figure().add_subplot()
    panel(ax)
    return ax


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


@pytest.mark.parametrize("model", ["yddm", "mddm", "sam", "vpa", "catch_effort"])
def test_arviz_reads_saved_draws(model):
    read, ours = arviz.from_netcdf(FOLDER / model / "posterior.nc"), saved(model).draws
    for group in ours.children:
        assert set(read[group].data_vars) == set(ours[group].data_vars)
    np.testing.assert_array_equal(read.posterior["recruits"], ours["posterior"]["recruits"])


def test_no_key_is_shown_and_pyplot_gets_no_figure():
    findings, figures, texts = examine(saved("sam")), pyplot.get_fignums(), []
    for block in [*sampling.priors(findings).blocks, *sampling.sampling(findings).blocks]:
        if isinstance(block, Table):
            texts += [*block.frame.columns, *block.frame.iloc[:, 0]]
        for ax in map(drawn, block.panels if isinstance(block, Plot) else ()):
            texts += [ax.get_title(), ax.get_xlabel(), ax.get_ylabel()]
    assert {"SD of log recruitment", "Catchability (survey, age 2-3)", "R-hat"} <= set(texts)
    assert not re.search(r"[_\[]", " ".join(texts))
    assert pyplot.get_fignums() == figures


def test_thinning_loses_no_divergence():
    x, y = (Scalar(ParameterId("slope"), draws) for draws in noise(2, 2, 3000))
    diverged = np.zeros((2, 3000), bool)
    diverged[1, 1001] = True
    marks = []
    for panel in (partial(sampling.pair, x, y, diverged), partial(sampling.trace, x, diverged)):
        handles, _ = drawn(panel).get_legend_handles_labels()
        marks.append(np.ma.compress_rows(np.ma.vstack([one.get_offsets() for one in handles])))
    np.testing.assert_array_equal(marks[0], [[x.draws[1, 1001], y.draws[1, 1001]]])
    assert marks[1][:, 0] == pytest.approx([1001], abs=12)


@pytest.mark.parametrize(("shift", "outside"), [(0, False), (1, True)])
def test_the_ranks_of_a_stray_chain_leave_the_band(shift, outside):
    draws = noise(4, 1000) + np.array([[shift], [0], [0], [0]])
    ax = drawn(partial(sampling.ranks, Scalar(ParameterId("slope"), draws)))
    band = np.abs(ax.collections[0].get_paths()[0].vertices[:, 1]).max()
    assert band == pytest.approx(1.63 / np.sqrt(100), rel=0.2)  # Kolmogorov's 99% limit
    assert (max(np.abs(line.get_ydata()).max() for line in ax.lines) > band) == outside


def test_the_energy_plot_names_the_narrower_curve_rightly():
    ax = drawn(partial(sampling.energy, noise(1, 500).cumsum(axis=1)))
    widths = {line.get_label(): np.ptp(line.get_xdata()) for line in ax.lines}
    assert widths["Change between draws"] < widths["Energy about its mean"] / 3
