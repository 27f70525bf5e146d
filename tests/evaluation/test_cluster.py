"""A real Dask scheduler and worker processes, all started here on the loopback address."""

import json
import socket
import subprocess
import sys
import threading
from contextlib import closing

import pytest
import yaml
from refitting import read_config

from stockstan import InputError, storage
from stockstan.evaluation.plan import Wanted
from stockstan.workflows.batch import run_batch
from stockstan.workflows.evaluation import Session

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

from stockstan.evaluation import cluster  # noqa: E402

LOOPBACK = "127.0.0.1"


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp://",
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    ) as started:
        yield started


@pytest.fixture
def workers(scheduler, tmp_path_factory):
    """Two processes by name, each in an empty folder of its own."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += ["--host", LOOPBACK, "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    command += ["--dashboard-address", f"{LOOPBACK}:0", "--local-directory", "."]
    processes = {
        name: subprocess.Popen([*command, "--name", name], cwd=tmp_path_factory.mktemp(name))
        for name in ("first", "second")
    }
    try:
        scheduler.wait_for_workers(2, timeout=120)
        yield processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def results_in(folder):
    """Every table and JSON file, but for the time that sampling took."""
    files = {}
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".csv", ".json") and ".stockstan" not in path.parts:
            content = path.read_bytes()
            if path.name == "summary.json":
                content = json.loads(content)
                del content["diagnostics"]["sampling_seconds"]
            files[path.relative_to(folder).as_posix()] = content
    return files


def test_a_batch_that_loses_a_worker_gives_the_local_results(
    scheduler, workers, repo, tmp_path, no_figures
):
    configs = []
    for name in ("red_seabream_vpa", "red_seabream_yddm"):
        config = read_config(repo / "configs" / f"{name}.yaml")
        config["sampler"] = {"chains": 1, "warmup": 4, "iterations": 12, "thin": 1}
        configs.append(tmp_path / f"{name}.yaml")
        configs[-1].write_text(yaml.safe_dump(config), encoding="utf-8")
    killed = []

    def kill_a_busy_worker(message):
        if message.startswith("[") and not killed:
            busy = next(w for w in list(scheduler.scheduler.workers.values()) if w.processing)
            killed.append(message)
            workers[busy.name].kill()

    with storage.claim(tmp_path / "cluster") as folder:
        session = Session(folder, scheduler=scheduler.scheduler_address, say=kill_a_busy_worker)
        evaluation = run_batch(configs, {}, Wanted(peels=2), session)
    with storage.claim(tmp_path / "local") as folder:
        run_batch(configs, {}, Wanted(peels=2), Session(folder, cores=1))

    assert killed[0].startswith("[1/6]")
    assert len(scheduler.scheduler.workers) == 1
    assert evaluation.complete
    on_cluster, local = results_in(tmp_path / "cluster"), results_in(tmp_path / "local")
    assert "red_seabream_yddm/hindcast.csv" in local
    assert on_cluster == local


def test_the_fits_of_a_lost_scheduler_fail_and_do_not_hang(scheduler, capfd):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        closing(cluster.ClusterWorkers(scheduler.scheduler_address)) as workers,
    ):
        threading.Timer(0.5, scheduler.close).start()
        for _ in range(2):  # while waiting, and then before submitting
            ((_, failure),) = workers.run([abs])
            assert "scheduler went away" in str(failure.message)
    assert "Traceback" not in capfd.readouterr().err


def test_a_worker_with_other_code_refuses_the_fit():
    failure = cluster._on_worker(lambda cores: "fitted", code="another version")
    assert "another version of stockstan" in str(failure.message)


def test_an_address_without_a_scheduler_is_bad_input():
    with closing(socket.socket()) as unanswered:
        unanswered.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{unanswered.getsockname()[1]}"
        with (
            dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}),
            pytest.raises(InputError, match="no Dask scheduler answers"),
        ):
            cluster.ClusterWorkers(address)
