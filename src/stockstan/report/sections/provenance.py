"""What the fit assumed, and what it was made from."""

import json
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Bullets, Code, Section, Table
from stockstan.report.labels import METHODS, worded


def notes(fit: Assessment) -> Section:
    items = worded(dict.fromkeys([*fit.stock.notes, *fit.notes]))
    return Section(tr("Notes on the data"), [Bullets(items)] if items else [])


def provenance(fit: Assessment) -> Section:
    stock = fit.stock
    facts = [tr("{name}: {text}", name=name, text=fact) for name, fact in _facts(fit)]
    settings = _flattened(stock.config.model_dump(mode="json", exclude_defaults=True))
    table = pd.DataFrame(settings, columns=[tr("Key"), tr("Value")])
    blocks: list[Block] = [
        Bullets(facts),
        Table(table, tr("Settings that differ from the defaults"), folded=True),
    ]
    if stock.hashes:
        table = pd.DataFrame(stock.hashes.items(), columns=[tr("File"), "SHA-256"])
        blocks.append(Table(table, tr("Input files"), folded=True))
    return Section(tr("Provenance"), blocks)


def _facts(fit: Assessment) -> Iterator[tuple[str, str]]:
    yield tr("Model"), tr(fit.stock.config.spec.title)
    yield tr("Config"), fit.stock.source
    if fit.method == "ml":
        how = tr("maximum likelihood, with the states integrated out by Laplace's approximation")
        intervals = tr(
            "from standard errors where there are any, and otherwise from draws of the normal "
            "approximation at the maximum"
        )
        yield from ((tr("Method"), how), (tr("Intervals"), intervals))
    elif fit.method:
        yield tr("Method"), tr(METHODS[fit.method])
    if "chains" in fit.diagnostics:
        yield tr("Engine"), f"`{fit.engine}`"
        yield tr("Draws"), _draws(fit)
    if fit.draws is not None:
        yield tr("Seed"), str(fit.stock.config.sampler.seed)
    yield tr("Report written by"), f"stockstan {version('stockstan')}"


def _draws(fit: Assessment) -> str:
    text = tr(
        "{draws:,} from {chains} chains, after {warmup:,} warm-up iterations each, thinned by "
        "{thin}",
        **{name: fit.diagnostics[name] for name in ("draws", "chains", "warmup", "thin")},
    )
    return tr("{draws} (a quick run)", draws=text) if fit.stock.config.sampler.quick else text


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield Code(f"{prefix}{key}"), Code(text)
