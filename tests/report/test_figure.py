import pytest

from stockstan.core.language import in_language, tr
from stockstan.report.figure import figure_style
from stockstan.report.page import Plot, _figure


def drawn(panel, columns=1):
    with figure_style():
        figure = _figure(Plot("test", "", [panel] * columns, columns))
        figure.canvas.draw()
    return figure


@pytest.mark.parametrize(
    ("language", "unit", "top", "larger", "tick"),
    [
        ("en", "thousand fish", 2e6, "million fish", "2,000"),
        ("en", "thousand fish", 4e7, "billion fish", "40"),
        ("en", "t", 2e6, "kt", "2,000"),
        ("en", "t", 8e5, "t", "800,000"),
        ("ja", "thousand fish", 2e6, "million fish", "2,000"),
    ],
)
def test_an_axis_of_millions_takes_a_larger_unit(language, unit, top, larger, tick):
    with in_language(language):
        old, new = (tr("{name} ({unit})", name="R", unit=tr(x)) for x in (unit, larger))
        (ax,) = drawn(lambda ax: ax.set(title=old, ylim=(0, top))).axes
    assert ax.get_title("left") == new
    assert ax.yaxis.get_major_formatter()(top, 0) == tick


def test_a_label_that_is_only_a_unit_takes_a_larger_one_too():
    (ax,) = drawn(lambda ax: ax.set(ylabel="thousand fish", ylim=(0, 3e7))).axes
    assert ax.get_ylabel() == "billion fish"


@pytest.mark.parametrize(
    "title", ["Norwegian winter acoustic survey in the Barents Sea, age 10", "まき網" * 9 + " 10歳"]
)
def test_a_long_title_is_whole_and_within_its_panel(title):
    figure = drawn(lambda ax: ax.set_title(title), columns=3)
    for place, ax in enumerate(figure.axes, 1):
        assert "".join(ax.get_title("left").split()) == "".join(title.split())
        box = ax.get_tightbbox()
        assert ax._left_title.get_window_extent().x1 <= figure.bbox.width * place / 3
        assert box.y1 <= figure.bbox.height
