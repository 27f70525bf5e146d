import os
import subprocess
import sys
import tempfile
from contextlib import suppress

import numpy as np
import psutil
import pytest
import toy

from stockstan.engines import cmdstan as engine
from stockstan.engines import cmdstan as stan_csv
from stockstan.engines import watchdog
from stockstan.engines.chains import ChainState, Segment
from stockstan.engines.installation import compiled, find_cmdstan
from stockstan.errors import StockstanError


def short_run():
    return toy.sample(toy.problem(), engine="cmdstan", chains=2, warmup=20, iterations=40)


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names in any encoding")
@pytest.mark.parametrize("name", [b"Smith, J", "五十嵐".encode(), "五十嵐".encode("cp932")])
def test_the_temporary_folders_name_changes_nothing(cmdstan, tmp_path, monkeypatch, name):
    usual, folder = short_run(), tmp_path / os.fsdecode(name)
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    assert short_run().tree.equals(usual.tree)
    assert list(folder.iterdir()) == []


def test_a_failure_gives_cmdstans_words_and_does_not_blame_the_disk(cmdstan, monkeypatch):
    monkeypatch.setattr(engine, "_adaptation", lambda segment: ["adapt", "delta=7"])
    with pytest.raises(StockstanError, match=r"(?s)not a valid value.*\nRun `stockstan doctor`"):
        short_run()


def advanced(state, warmup, **changes):
    problem = toy.problem(**changes)
    stan = engine.CmdStan(problem, compiled(problem.program, find_cmdstan(), print))
    segment = Segment([state], warmup, 1, 1, 1, 0.8, 6, state.position, 1, 0, adapt_metric=False)
    return stan.advance(segment).states[0]


def test_a_chain_starts_where_and_with_the_step_size_that_it_is_told(cmdstan):
    start = toy.start(np.random.default_rng(2))
    end = advanced(ChainState(start, 1e-9, np.ones(10)), 0, metric="diag_e")
    assert end.step_size == pytest.approx(1e-9, rel=1e-6, abs=0)
    for name, value in start.items():
        np.testing.assert_allclose(end.position[name], value, atol=1e-5)


def test_a_dense_metric_comes_back_with_enough_digits_to_stay_positive_definite(cmdstan):
    nearly_singular = np.full((10, 10), 1 / 3) + 1e-8 * np.eye(10)
    state = ChainState(toy.start(np.random.default_rng(2)), 1.0, nearly_singular)
    metric = advanced(state, 20, metric="dense_e").inverse_metric
    assert np.linalg.eigvalsh(metric).min() == pytest.approx(1e-8, rel=0.01)


def test_columns_become_arrays_with_the_first_index_fastest(tmp_path):
    (tmp_path / "draws.csv").write_bytes(
        b"# model = \x8c\xdc\r\nlp__,other,m.1.1,m.2.1,m.1.2,m.2.2\r\n"
        b"# Elements of inverse mass matrix:\r\n# 2, 0.5\r\n# 0.5, 3\r\n"
        b"-inf,0,11,21,12,22\r\n# \r\n#  Elapsed Time: 1 seconds\r\n"
    )
    draws = stan_csv.read_draws(tmp_path / "draws.csv", {"lp__", "m", "empty"})
    assert {name: x.tolist() for name, x in draws.items()} == {
        "lp__": [-np.inf],
        "m": [[[11, 12], [21, 22]]],
    }


def test_a_command_ends_when_the_input_of_its_watchdog_closes():
    endless = "import os, time; print(os.getpid(), flush=True); time.sleep(600)"
    command = [sys.executable, "-I", "-S", watchdog.__file__, sys.executable, "-S", "-c", endless]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        chain = psutil.Process(int(process.stdout.readline()))
        try:
            process.stdin.close()
            assert process.wait(60) == 1
            assert not chain.is_running()
        finally:
            with suppress(psutil.NoSuchProcess):
                chain.kill()
