"""Turn a Plot into a PNG.

Margins are fixed in inches: Matplotlib's layout engines would double the time a report takes.
"""

import io
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stockstan.report.blocks import Plot
from stockstan.report.style import figure_style, plain_ticks

Box = tuple[float, float, float, float]  # left, bottom, width, height

DPI = 140
WIDTH = 10.0
_ABOVE, _BELOW, _RIGHT = 0.34, 0.52, 0.2
_LEGEND_ROW = 0.22


def render(plots: Sequence[Plot]) -> list[bytes]:
    """A PNG for each plot."""
    return [_png(plot) for plot in plots]


def _png(plot: Plot) -> bytes:
    file = io.BytesIO()
    with figure_style():
        canvas = FigureCanvasAgg(_figure(plot))
        canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.save(file, "png", compress_level=4, dpi=(DPI, DPI))
    return file.getvalue()


def _figure(plot: Plot) -> Figure:
    columns = min(plot.columns, len(plot.panels))
    rows = math.ceil(len(plot.panels) / columns)
    figure = Figure(figsize=(WIDTH, rows * plot.height), dpi=DPI)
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
