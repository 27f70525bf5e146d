"""Write a Page as one HTML file that needs no network, and its figures as files beside it."""

import base64
import re
import uuid
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from stockstan.formats import MISSING, cell
from stockstan.report.blocks import Link, Page, Plot, Table
from stockstan.report.render import render

_NUMERIC = re.compile(rf"[-+<>]?[\d∞][\d\s.,%()e+∞to{MISSING}-]*|{MISSING}|fixed|")
_CODE = re.compile(r"`([a-z][a-z0-9_.:{} -]*)`")  # a config key or a command in a message


def write_page(page: Page, folder: Path, file_name: str = "report.html") -> Path:
    """Everything is drawn before anything is written, so a failure leaves an older page whole."""
    sections = [section for section in page.sections if section.blocks]
    plots = [b for section in sections for b in section.blocks if isinstance(b, Plot) and b.panels]
    if len({plot.name for plot in plots}) < len(plots):
        raise ValueError("two figures of a page have the same name")
    images = {plot.name: png for plot, png in zip(plots, render(plots), strict=True)}
    html = (
        _environment()
        .get_template("page.html")
        .render(
            page=page,
            sections=sections,
            images={name: base64.b64encode(png).decode("ascii") for name, png in images.items()},
        )
    )
    for name, png in images.items():
        _replace(folder / "figures" / f"{name}.png", png)
    _replace(folder / file_name, html.encode("utf-8"))
    return folder / file_name


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("stockstan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["prose"] = _prose
    environment.filters["cells"] = _cells
    return environment


def _prose(text: str) -> Markup:
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(text))))


def _cells(table: Table) -> dict[str, Any]:
    """A table's text by row, and which of its columns hold numbers and so align right."""
    columns = [[_cell(value) for value in column] for _, column in table.frame.items()]
    return {
        "header": [str(name) for name in table.frame.columns],
        "numeric": [all(_NUMERIC.fullmatch(text) for text in column) for column in columns],
        "rows": list(zip(*columns, strict=True)),
    }


def _cell(value: Any) -> str:
    if isinstance(value, Link):
        return Markup('<a href="./{}">{}</a>').format(quote(value.path), value.text)
    return cell(value)


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
