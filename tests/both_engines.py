"""A program's log density and gradient on each engine. A test needs the `cmdstan` fixture."""

import subprocess
import tempfile
from pathlib import Path

import cmdstanpy
import numpy as np

from stockstan.engines import embedded
from stockstan.engines.installation import compiled, find_cmdstan


def on_embedded(program, data, points):
    """A row for each unconstrained point: the log density, and then its gradient."""
    model = embedded.load(program, data)
    return np.array([np.append(*model.log_prob_grad(point)) for point in points])


def on_cmdstan(program, data, points):
    """The same rows. cmdstanpy's `log_prob` would take only one point, and a constrained one."""
    command = [
        compiled(program, find_cmdstan(), print).exe_file,
        *("log_prob", "unconstrained_params=points.json", "jacobian=1"),
        *("data", "file=data.json", "output", "file=rows.csv", "sig_figs=17"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        cmdstanpy.write_stan_json(f"{folder}/data.json", data)
        cmdstanpy.write_stan_json(f"{folder}/points.json", {"params_r": np.array(points)})
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        lines = Path(folder, "rows.csv").read_text(encoding="utf-8").splitlines()
    rows = [line for line in lines if not line.startswith("#")]
    return np.loadtxt(rows[1:], delimiter=",", ndmin=2)


def assert_engines_agree(program, data, points):
    ours, reference = on_embedded(program, data, points), on_cmdstan(program, data, points)
    assert np.isfinite(reference).all()
    np.testing.assert_allclose(ours[:, 0], reference[:, 0], rtol=1e-9, atol=1e-8)
    for found, expected in zip(ours[:, 1:], reference[:, 1:], strict=True):
        # A small slope may be the difference of large ones, and so has their rounding.
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-10 * np.abs(expected).max())
