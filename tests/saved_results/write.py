"""Save a small fit of each model's starter, for every later release to open.

    python tests/saved_results/write.py

It adds only the models that are missing: a released format is never written again.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from stockstan import models
from stockstan.engines.interface import Run
from stockstan.inputs.load import read_stock
from stockstan.storage.saved import FORMAT, save_assessment

FEW_DRAWS = {"sampler": {"chains": 2, "warmup": 150, "iterations": 166, "engine": "embedded"}}
FEW_REPLICATES = {"vpa": {"vpa.bootstrap": 40}, "catch_effort": {"catch_effort.bootstrap": 40}}


def write(model, folder):
    with tempfile.TemporaryDirectory() as starter:
        models.write_starter(model, Path(starter))
        overrides = FEW_DRAWS | FEW_REPLICATES.get(model, {})
        stock = read_stock(Path(starter) / "config.yaml", overrides=overrides)
        save_assessment(models.fit(replace(stock, folder=None), Run()), folder)


if __name__ == "__main__":
    for name in models.PACKAGES:
        target = Path(__file__).parent / f"format_{FORMAT}" / name
        if not target.exists():
            write(name, target)
            print(f"Wrote {target}")
