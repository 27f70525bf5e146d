import subprocess
import sys

import pytest
from refitting import InProcess
from said import about

import stockstan


@pytest.fixture
def seabream(repo):
    return repo / "configs" / "red_seabream_vpa.yaml"


def test_a_script_without_a_main_guard_runs_once_and_leaves_nothing(seabream, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, sys, stockstan\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print('started')\n"
        "result = stockstan.retro(sys.argv[1], peels=1, cores=1)\n"
        "print(round(result.summary()['mohn_rho']['biomass'], 3))\n",
        encoding="utf-8",
    )
    ran = subprocess.run([sys.executable, script, seabream], cwd=tmp_path, capture_output=True)
    assert ran.stdout.split() == [b"started", b"-0.014"], ran.stderr
    assert list(tmp_path.iterdir()) == [script]


def test_fits_and_configs_are_compared_under_the_names_given(seabream, monkeypatch):
    monkeypatch.setattr("stockstan.workflows.evaluation.workers_for", lambda *_: InProcess())
    overrides = {"biology.natural_mortality_scale": 1.3}
    models = {"official": stockstan.fit(seabream), "high M": seabream}
    result = stockstan.compare(models, peels=0, overrides=overrides, progress=False)
    biomass = result.tables["compare"].set_index("name")["biomass"]
    assert biomass["high M"] / biomass["official"] == pytest.approx(1.19, abs=0.005)
    said = about(result.messages, "finished_fit")
    assert said.fields == {"name": "official", "keys": tuple(overrides)}
    assert (result.summary()["notes"], type(result.notes[0])) == ([str(said)], str)


def test_a_mistyped_option_is_refused(seabream):
    with pytest.raises(TypeError, match="peel"):
        stockstan.retro(seabream, peel=2)
