"""What the fit assumed, and what it was made from."""

import json
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd

from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Bullets, Section, Table
from stockstan.report.labels import METHODS, model_name


def notes(fit: Assessment) -> Section:
    items = list(dict.fromkeys([*fit.stock.notes, *fit.notes]))
    return Section("Notes on the data", [Bullets(items)] if items else [])


def provenance(fit: Assessment) -> Section:
    stock, run = fit.stock, fit.diagnostics
    facts = {"Model": model_name(stock), "Config": stock.source}
    if fit.method:
        facts["Method"] = METHODS[fit.method]
    if fit.method == "ml":
        facts["Method"] += ", with the states integrated out by Laplace's approximation"
        facts["Intervals"] = (
            "from standard errors where there are any, and otherwise from draws of the normal "
            "approximation at the maximum"
        )
    if "chains" in run:
        facts["Engine"] = str(fit.engine)
        facts["Draws"] = (
            f"{run['draws']:,} from {run['chains']} chains, after {run['warmup']:,} warm-up "
            f"iterations each, thinned by {run['thin']}"
        ) + (" (a quick run)" if stock.config.sampler.quick else "")
    if fit.draws is not None:
        facts["Seed"] = str(stock.config.sampler.seed)
    facts["Report written by"] = f"stockstan {version('stockstan')}"
    blocks: list[Block] = [Bullets([f"{name}: {fact}" for name, fact in facts.items()])]
    settings = _flattened(stock.config.model_dump(mode="json", exclude_defaults=True))
    table = pd.DataFrame(settings, columns=["Key", "Value"])
    blocks.append(Table(table, "Settings that differ from the defaults", folded=True))
    if stock.hashes:
        table = pd.DataFrame(stock.hashes.items(), columns=["File", "SHA-256"])
        blocks.append(Table(table, "Input files", folded=True))
    return Section("Provenance", blocks)


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield f"{prefix}{key}", text
