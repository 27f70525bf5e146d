"""Stan's gradients crash on any thread but the one that loaded it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from stockstan.engines import embedded
from stockstan.errors import StockstanError


def test_another_thread_gets_an_error_and_no_crash():
    with ThreadPoolExecutor(1) as pool, pytest.raises(StockstanError, match="one thread"):
        pool.submit(embedded.load, "yddm", {}).result()


def test_unpacking_a_job_leaves_stan_to_the_thread_that_runs_it():
    modules = ("executor", "hindcast", "retro", "sensitivity", "self_test")
    imports = ", ".join(f"stockstan.evaluation.{name}" for name in modules)
    code = f"import sys, {imports}; sys.exit('stanli' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
