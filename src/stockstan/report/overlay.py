"""Draw on a user's own axes, which may already hold other fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from stockstan.errors import InputError
from stockstan.language import in_language
from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of, title_of, unit_of
from stockstan.report.plots.common import Look, f_ages, inches_wide, label_with_ages, quantities_of
from stockstan.report.plots.kobe import kobe, kobe_path
from stockstan.report.plots.series import timeseries
from stockstan.report.style import PALETTE, font_families


@dataclass(frozen=True)
class _Layer:
    """One fit on the axes."""

    subject: str
    units: tuple[str, ...]
    f_ages: str


# Each is kept by one of its own marks, so that clearing the axes forgets it.
_LAYERS: WeakKeyDictionary[Artist, _Layer] = WeakKeyDictionary()


def draw_on(
    ax: Axes | None,
    fit: Assessment,
    panel: Callable[..., None],
    subject: str,
    quantities: Sequence[str] = (),
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw in the user's own style, and in the fit's language.

    Fits that show the same `subject` on one axes must have its `quantities` in the same units.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    earlier = [_LAYERS[line] for line in ax.lines if line in _LAYERS]
    # A ratio has no unit, but its name tells SSB / SSBmsy from B / Bmsy.
    units = (unit_of(fit.stock, name) or title_of(fit.stock, name) for name in quantities)
    layer = _Layer(subject, tuple(units), f_ages(fit))
    _check_units(layer, earlier)
    if color is None and (earlier or label is not None):
        color = PALETTE[len(earlier) % len(PALETTE)]
    if earlier:
        ax.autoscale()  # the panel fixes the limits again, from all that the axes then hold
    theirs, lines = {text: text.get_text() for text in _texts(ax)}, len(ax.lines)
    with in_language(fit.stock.config.language):
        panel(ax, look=Look(_legend_text(label), color))
        if any(other.f_ages != layer.f_ages for other in earlier):
            _drop_f_ages(ax, fit)
    if ax.lines[lines:]:
        _LAYERS[ax.lines[lines]] = layer
    if earlier or label is not None or ax.get_legend() is None:
        _legend(ax, 1 if label is not None else 2, above=subject == "kobe")
    for text in _texts(ax):
        if text.get_text() != theirs.get(text, ""):  # ours, and it may hold a name or Japanese
            text.set_parse_math(False)
            text.set_fontfamily([*text.get_fontfamily(), *font_families()])
    return ax


def overview(fit: Assessment) -> Figure:
    """Biomass, catch, F and the Kobe plot, or what the model has in their place."""
    from matplotlib import pyplot

    there, first = quantities_of(fit.timeseries), ("biomass", "catch", "fishing_mortality")
    if not there:
        raise InputError("this fit has no estimates by year to draw; see its `tables`")
    ordered = dict.fromkeys(name for name in (*first, *there) if name in there)
    panels = [(partial(timeseries, fit, name), name, [name]) for name in ordered]
    if not kobe_path(fit).empty:
        panels.insert(3, (partial(kobe, fit), "kobe", ["b_ratio"]))
    rows, columns = (2, 2) if len(panels) >= 4 else (1, len(panels))
    figure = pyplot.figure(figsize=(4.5 * columns, 3.4 * rows), layout="constrained")
    for place, panel in enumerate(panels[:4], 1):
        draw_on(figure.add_subplot(rows, columns, place), fit, *panel)
    return figure


def _check_units(layer: _Layer, earlier: Sequence[_Layer]) -> None:
    for other in earlier:
        if other.subject == layer.subject and other.units != layer.units:
            raise InputError(
                f"{layer.subject}: this fit is in {' and '.join(layer.units)}, but the axes hold "
                f"one in {' and '.join(other.units)}. Fit both with the same settings, or draw "
                "them on separate axes."
            )


def _legend_text(label: str | None) -> str | None:
    """Matplotlib would leave a label that starts with an underscore out of the legend."""
    text = "" if label is None else str(label)
    return f" {text}" if text.startswith("_") else text or None


def _drop_f_ages(ax: Axes, fit: Assessment) -> None:
    """The fits average F over different ages, so the axis cannot name them."""
    for text in _texts(ax):
        if text.get_text() == label_with_ages(fit, "fishing_mortality"):
            text.set_text(label_of(fit.stock, "fishing_mortality"))


def _legend(ax: Axes, fewest: int, above: bool) -> None:
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))  # fits may share one, such as "Observed"
    if len(entries) < fewest:
        return
    if not above or inches_wide(ax) < 3:
        ax.legend(entries.values(), list(entries), fontsize="small")
        return
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0, "frameon": False}
    ax.legend(entries.values(), list(entries), ncols=4 if inches_wide(ax) > 6 else 2, **place)


def _texts(ax: Axes) -> list[Text]:
    legend = ax.get_legend()
    own = [child for child in ax.get_children() if isinstance(child, Text)]
    return [*own, ax.xaxis.label, ax.yaxis.label, *(legend.get_texts() if legend else ())]
