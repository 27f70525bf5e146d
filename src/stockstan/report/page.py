"""What a page is made of, and how its tables, figures and HTML are written.

All text is plain text, which the page writer escapes. A figure's margins are fixed
in inches: Matplotlib's layout engines would double the time a report takes.
"""

import base64
import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal
from urllib.parse import quote

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from rich.cells import cell_len

from stockstan.core.formats import MISSING, cell
from stockstan.core.language import Language, current_language, in_language, tr
from stockstan.core.workers import shared
from stockstan.report.figure import figure_style, fit_labels, plain_ticks

Panel = Callable[[Axes], object]
Tone = Literal["plain", "pass", "note", "warn", "fail"]
Box = tuple[float, float, float, float]  # left, bottom, width, height
VERDICT_TONES: dict[str, Tone] = {"green": "pass", "yellow": "warn", "red": "fail"}
REPORT = "report.html"

_NUMERIC = re.compile(rf"[-+<>]?[\d∞][\d\s.,%()e+∞to～{MISSING}-]*|{MISSING}|fixed|固定|")
_PAGE = 128  # the digits that fit across A4 in print, and across the page on a screen
_PADDING = 3
_WRAPPED = 18  # what a column of prose can be narrowed to
_HEADING = 8  # and a heading

DPI = 140
WIDTH = 10.0
_ABOVE, _BELOW, _RIGHT = 0.34, 0.52, 0.2
_LEGEND_ROW = 0.22
_CODE = re.compile(r"`([a-z-][a-z0-9_.:{} -]*)`")  # a config key or a command in a message


class Code(str):
    """A table cell that is typed as it stands, such as a config key."""

    __slots__ = ()


@dataclass(frozen=True)
class Link:
    """Leads to another page, by its relative path with forward slashes."""

    text: str
    path: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Text:
    """A paragraph. Any tone but plain puts it in a coloured box."""

    text: str
    tone: Tone = "plain"
    items: Sequence[str] = ()  # listed under it
    link: Link | None = None  # stands before it


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Tile:
    """One large figure."""

    title: str
    value: str
    details: Sequence[str] = ()


@dataclass(frozen=True)
class Tiles:
    items: Sequence[Tile]
    caption: str = ""


@dataclass(frozen=True)
class Table:
    """A frame's columns, without its index. Floats are rounded; integers are shown as they are."""

    frame: pd.DataFrame
    caption: str = ""
    folded: bool = False  # closed until the reader clicks its caption
    tones: Sequence[Tone] | None = None  # one a row; colours the row's first cell


@dataclass(frozen=True)
class Plot:
    """A grid of panels, each a function that draws on the axes it is given."""

    name: str  # the file is figures/<name>.png, so this is never a user's text
    caption: str
    panels: Sequence[Panel]
    columns: int = 2
    height: float = 2.9  # of a row, in inches; the figure is 10 wide
    label_width: float = 0.85  # inches left of each panel, for its tick labels
    shared_legend: bool = True  # one legend above the grid, from all labelled artists

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z0-9_]+", self.name):
            raise ValueError(f"{self.name!r} cannot name a figure file")


Block = Text | Bullets | Tiles | Table | Plot


@dataclass(frozen=True)
class Section:
    """A heading and its blocks. A section with no blocks is left off the page."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    opens_with_summary: bool = False  # the first section then comes before the list of contents


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str | Link]
    numeric: bool  # aligned right, and never wrapped

    @property
    def width(self) -> int:
        widest = max((cell_len(str(text)) for text in self.cells), default=0)
        least = widest if self.numeric else min(widest, _WRAPPED)
        return max(least, min(cell_len(self.heading), _HEADING)) + _PADDING


def split_table(table: Table) -> list[list[Column]]:
    """Each part repeats the first column, which names the rows."""
    columns = [_column(str(name), values) for name, values in table.frame.items()]
    if not columns:
        return []
    first, found = columns[0], [[columns[0]]]
    for column in columns[1:]:
        if len(found[-1]) > 1 and sum(c.width for c in (*found[-1], column)) > _PAGE:
            found.append([first])
        found[-1].append(column)
    return found


def render(plots: Sequence[Plot]) -> list[bytes]:
    """A PNG for each plot."""
    return shared([partial(_png_in, current_language(), plot) for plot in plots])


def write_page(page: Page, folder: Path, file_name: str = REPORT) -> Path:
    """Everything is drawn before anything is written, so a failure leaves an older page whole."""
    sections = [section for section in page.sections if section.blocks]
    plots = [b for section in sections for b in section.blocks if isinstance(b, Plot) and b.panels]
    if len({plot.name for plot in plots}) < len(plots):
        raise ValueError("two figures of a page have the same name")
    images = {plot.name: png for plot, png in zip(plots, render(plots), strict=True)}
    footer = tr("The translation is model-made. `--language en` gives the original.")
    template = _environment().get_template("page.html")
    html = template.render(
        page=page,
        sections=sections,
        language=current_language(),
        written=tr("Written {date}", date=date.today().isoformat()),
        footer="" if current_language() == "en" else footer,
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


def batches(items: Sequence, size: int) -> list[Sequence]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _column(heading: str, values: Sequence[object]) -> Column:
    cells = [value if isinstance(value, Link | Code) else cell(value) for value in values]
    numeric = all(type(text) is str and _NUMERIC.fullmatch(text) for text in cells)
    return Column(heading, cells, numeric)


def _png_in(language: Language, plot: Plot) -> bytes:
    with in_language(language):
        return _png(plot)


def _png(plot: Plot) -> bytes:
    file = io.BytesIO()
    with figure_style():
        canvas = _figure(plot).canvas
        assert isinstance(canvas, FigureCanvasAgg)
        canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.save(file, "png", compress_level=4, dpi=(DPI, DPI))
    return file.getvalue()


def _figure(plot: Plot) -> Figure:
    columns = min(plot.columns, len(plot.panels))
    rows = math.ceil(len(plot.panels) / columns)
    figure = Figure(figsize=(WIDTH, rows * plot.height), dpi=DPI)
    FigureCanvasAgg(figure)  # labels are measured with the renderer that draws them
    cell = WIDTH / columns
    size = (cell - plot.label_width - _RIGHT, plot.height - _ABOVE - _BELOW)
    boxes = [
        (column * cell + plot.label_width, (rows - 1 - row) * plot.height + _BELOW, *size)
        for row, column in (divmod(k, columns) for k in range(len(plot.panels)))
    ]
    axes = [figure.add_axes(_shares(figure, box)) for box in boxes]
    for ax, draw in zip(axes, plot.panels, strict=True):
        draw(ax)
        plain_ticks(ax)
        _pin_labels(ax, plot.label_width)
        fit_labels(ax, 0.75 * _RIGHT)
    if plot.shared_legend:
        figure.set_figheight(figure.get_figheight() + _share_legend(figure, axes))
        for ax, box in zip(axes, boxes, strict=True):
            ax.set_position(_shares(figure, box))
    return figure


def _shares(figure: Figure, box: Box) -> Box:
    """A box in inches, as shares of the figure."""
    (left, bottom, width, height), whole = box, figure.get_figheight()
    return left / WIDTH, bottom / whole, width / WIDTH, height / whole


def _pin_labels(ax: Axes, label_width: float) -> None:
    """Fixed places line the labels up, and spare a second measuring of the ticks."""
    width, height = ax.bbox.width / DPI, ax.bbox.height / DPI
    ax.xaxis.set_label_coords(0.5, -0.25 / height)
    ax.yaxis.set_label_coords(-(label_width - 0.19) / width, 0.5)


def _share_legend(figure: Figure, axes: list[Axes]) -> float:
    """Replace the panels' legends with one above them; return the inches it needs."""
    handles: dict[str, Artist] = {}
    for ax in axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    if not handles:
        return 0.0
    columns = max(1, min(len(handles), 130 // (max(map(len, handles)) + 9)))
    figure.legend(handles.values(), list(handles), loc="upper center", ncols=columns, frameon=False)
    return 0.08 + _LEGEND_ROW * math.ceil(len(handles) / columns)


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("stockstan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters |= {"prose": _prose, "parts": split_table, "quote": quote}
    return environment


def _prose(text: str) -> Markup:
    if isinstance(text, Code):
        return Markup("<code>{}</code>").format(text)
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(text))))
