"""Run the tutorial, a batch and a Japanese report in a folder with a Japanese name.

It is meant for Windows, or for Wine through `.ci/windows`, and needs stockstan installed.
"""

import json
import locale
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

TUTORIAL = (
    "init yddm mystock",
    "check mystock/config.yaml",
    "fit mystock/config.yaml --quick --out results/mystock",
    "retro mystock/config.yaml --quick --out results/mystock",
    "sensitivity mystock/config.yaml --quick --out results/mystock",
    "fit mystock/config.yaml --out results/mystock_final",
    "project results/mystock_final",
    "project results/mystock_final --set projection.rule.beta=0.7"
    " --set projection.rule.ssb_limit=2000",
)


def stockstan(line: str, status: int = 0) -> str:
    print("-- stockstan", ascii(line), flush=True)
    command = [sys.executable, "-m", "stockstan", *line.split()]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
    said = (done.stdout + done.stderr).decode(locale.getencoding(), "replace")
    assert done.returncode == status, ascii(said)
    return said


def name_in(folder: str) -> str:
    return json.loads(Path(folder, "summary.json").read_bytes())["name"]


def tutorial() -> None:
    said = [stockstan(line) for line in TUTORIAL]
    assert said[-1].splitlines()[-1].startswith("ABC for 2026"), said[-1]
    assert Path("results/mystock/retro.html").is_file()


def japanese_report_and_batch() -> None:
    stockstan("init vpa まだい")
    shutil.copy("まだい/config.yaml", "まだい/評価[2024].yaml")
    stockstan("project まだい/評価[2024].yaml --language ja --out 結果1 --set name=マダイ")
    assert "親魚量" in Path("結果1/report.html").read_text(encoding="utf-8")
    stockstan("fit まだい/config.yaml --out 結果[1] --set name=別")
    assert (name_in("結果1"), name_in("結果[1]")) == ("マダイ", "別")
    stockstan("batch まだい/*.yaml --peels 1 --out 一括")
    assert len(json.loads(Path("一括/batch.json").read_bytes())["stocks"]) == 2


def open_file_is_refused_before_the_fit() -> None:
    with Path("結果1/summary.json").open("rb"):
        said = stockstan("fit まだい/config.yaml --out 結果1", status=2)
    assert "Fitting" not in said and name_in("結果1") == "マダイ"


if __name__ == "__main__":
    print(sys.platform, sys.version, locale.getencoding())
    with tempfile.TemporaryDirectory(prefix="資源評価 ", ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        japanese_report_and_batch()
        open_file_is_refused_before_the_fit()
        tutorial()
