"""Oversized input is refused by name, in a process whose memory is capped."""

import os
import subprocess
import sys
import zipfile

import pytest

from stockstan.inputs import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap needs Linux")

CAPPED = """
import resource, sys
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        read_stock(path)
        print("accepted")
    except InputError as error:
        print(str(error).splitlines()[0])
"""
ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60)
)
CONFIGS = {
    "config size": ("# " + "x" * limits.CONFIG_BYTES, "limit of 1 MB"),
    "nesting": ("a: " + "[" * 100_000, "limit of 20 levels"),
    "aliases": (ALIASES, "limit of 10,000 values"),
    "alias of itself": ("a: &a [*a]", "no finished anchor"),
    "range": ("sam: {catch_scaling_years: 0-9999}", "limit of 1,000 years"),
    "draws": ("sampler: {iterations: 1e6}", "limit of 200,000 draws"),
    "chains": ("sampler: {chains: 1e6}", "less than or equal to 64"),
    "scenarios": ("sensitivity:\n" + "".join(f" s{n}: {{}}\n" for n in range(201)), "at most 200"),
}
TABLES = {
    "file size": ("catch", "limit of 100 MB"),
    "zip bomb": ("catch", "unpacked, the workbook is over the limit of 50 MB"),
    "entities": ("catch", "declares XML entities"),
    "rows": ("catch", "limit of 1,048,576 rows"),
    "columns": ("catch", "limit of 16,384 columns"),
    "long line": ("catch", "a line is over the limit"),
    "cells": ("catch", "limit of 10,000,000 cells"),
    "years": ("catch", "limit of 1,000 years"),
    "ages": ("catch_at_age", "the limit is 200"),
    "indices": ("indices", "501 indices are over the limit of 500"),
}


def write_tables(folder):
    with (folder / "file size").open("wb") as file:
        file.truncate(2 * limits.TABLE_BYTES)
    for name, content in (("zip bomb", b" " * 60_000_000), ("entities", b'<!ENTITY a "b">')):
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/sharedStrings.xml", content)
    texts = {
        "rows": "year,catch\n" + "1,1\n" * 2_000_000,
        "columns": "year" + ",a" * 20_000 + "\n2001,1",
        "long line": "," * 20_000_000,
        "cells": "year" + ",a" * 16_000 + "\n2001,1" * 20_000,
        "years": "year,catch\n1,1\n2999,1\n",
        "ages": "year,1,999\n2001,1,1\n",
        "indices": "index,year,value\n" + "".join(f"i{n},2001,1\n" for n in range(501)),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    write_tables(folder)
    configs = {name: text for name, (text, _) in CONFIGS.items()}
    configs |= {name: f"data: {{{kind}: {name}}}" for name, (kind, _) in TABLES.items()}
    for name, text in configs.items():
        (folder / f"{name}.yaml").write_text(f"model: yddm\n{text}", encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *(f"{name}.yaml" for name in configs)],
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return dict(zip(configs, done.stdout.splitlines(), strict=True))


@pytest.mark.parametrize("name", [*CONFIGS, *TABLES])
def test_refused_by_name(answers, name):
    assert (CONFIGS | TABLES)[name][1] in answers[name]
