"""Write a Page as one HTML file that needs no network, and its figures as files beside it."""

import base64
import re
from datetime import date
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from stockstan.language import Language, current_language, tr
from stockstan.report.blocks import Code, Page, Plot
from stockstan.report.render import render
from stockstan.report.tables import parts

REPORT = "report.html"

_CODE = re.compile(r"`([a-z-][a-z0-9_.:{} -]*)`")  # a config key or a command in a message


def write_page(page: Page, folder: Path, file_name: str = REPORT) -> Path:
    """Everything is drawn before anything is written, so a failure leaves an older page whole."""
    sections = [section for section in page.sections if section.blocks]
    plots = [b for section in sections for b in section.blocks if isinstance(b, Plot) and b.panels]
    if len({plot.name for plot in plots}) < len(plots):
        raise ValueError("two figures of a page have the same name")
    images = {plot.name: png for plot, png in zip(plots, render(plots), strict=True)}
    template = _environment().get_template("page.html")
    html = template.render(
        page=page,
        sections=sections,
        language=current_language(),
        written=tr("Written {date}", date=date.today().isoformat()),
        footer=_footer(),
        images={name: base64.b64encode(png).decode("ascii") for name, png in images.items()},
    )
    (folder / "figures" if images else folder).mkdir(parents=True, exist_ok=True)
    for name, png in images.items():
        (folder / "figures" / f"{name}.png").write_bytes(png)
    (folder / file_name).write_bytes(html.encode("utf-8"))
    return folder / file_name


def language_of(page: Path) -> Language:
    """The language that a page was written in; English if it is not there."""
    try:
        with page.open("rb") as file:
            return "ja" if b'<html lang="ja">' in file.read(100) else "en"
    except OSError:
        return "en"


def _footer() -> str:
    if current_language() == "en":
        return ""
    return tr("The translation is model-made. `--language en` gives the original.")


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("stockstan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters |= {"prose": _prose, "parts": parts, "quote": quote}
    return environment


def _prose(text: str) -> Markup:
    if isinstance(text, Code):
        return Markup("<code>{}</code>").format(text)
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(text))))
