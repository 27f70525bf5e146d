"""Turn a Plot into a PNG.

Margins are fixed in inches: Matplotlib's layout engines would double the time a report takes.
"""

import io
import math

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stockstan.report.blocks import Plot
from stockstan.report.style import figure_style, plain_ticks

DPI = 140
WIDTH = 10.0
_ABOVE, _BELOW, _RIGHT = 0.34, 0.52, 0.2
_LEGEND_ROW = 0.22


def render(plot: Plot) -> bytes:
    with figure_style():
        canvas = FigureCanvasAgg(_figure(plot))
        canvas.draw()
    file = io.BytesIO()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())  # type: ignore[arg-type]
    image.convert("RGB").save(file, "png", compress_level=3, dpi=(DPI, DPI))
    return file.getvalue()


def _figure(plot: Plot) -> Figure:
    columns = min(plot.columns, len(plot.panels))
    height = math.ceil(len(plot.panels) / columns) * plot.height
    figure = Figure(figsize=(WIDTH, height), dpi=DPI)
    axes = [figure.add_axes(_place(plot, k, columns, height)) for k in range(len(plot.panels))]
    for ax, draw in zip(axes, plot.panels, strict=True):
        draw(ax)
        plain_ticks(ax)
        _pin_labels(ax, plot.label_width)
    if plot.shared_legend:
        height += _share_legend(figure, axes)
        figure.set_figheight(height)
        for k, ax in enumerate(axes):
            ax.set_position(_place(plot, k, columns, height, top=height - _grid(plot, columns)))
    return figure


def _grid(plot: Plot, columns: int) -> float:
    return math.ceil(len(plot.panels) / columns) * plot.height


def _place(
    plot: Plot, k: int, columns: int, height: float, top: float = 0.0
) -> tuple[float, float, float, float]:
    """Panel k's left, bottom, width and height, as shares of the figure."""
    row, column = divmod(k, columns)
    cell = WIDTH / columns
    return (
        (column * cell + plot.label_width) / WIDTH,
        (height - top - (row + 1) * plot.height + _BELOW) / height,
        (cell - plot.label_width - _RIGHT) / WIDTH,
        (plot.height - _ABOVE - _BELOW) / height,
    )


def _pin_labels(ax: Axes, label_width: float) -> None:
    """Fixed places line the labels up, and spare a second measuring of the ticks."""
    width, height = ax.bbox.width / DPI, ax.bbox.height / DPI
    ax.xaxis.set_label_coords(0.5, -0.27 / height)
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
