"""Time the report of a saved fit: python benchmarks/report.py RESULTS_FOLDER"""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from stockstan.storage import load_assessment


@contextmanager
def timed(step: str) -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    print(f"{step}: {time.perf_counter() - wall:.1f} s, {time.process_time() - cpu:.1f} s of CPU")


if __name__ == "__main__":
    fit = load_assessment(Path(sys.argv[1]))
    with timed("Importing ArviZ, which sampling has already done"):
        import_module("arviz_stats")
    step = f"Importing and writing the report of {fit.diagnostics.get('draws') or 0:,} draws"
    with tempfile.TemporaryDirectory() as folder, timed(step):
        import_module("stockstan.report.fit.page").write_report(fit, Path(folder))
