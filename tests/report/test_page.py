import base64
import re

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib.figure import Figure

from stockstan.report.figure import figure_style, plain_ticks, shortened
from stockstan.report.page import (
    Bullets,
    Link,
    Page,
    Plot,
    Section,
    Table,
    Text,
    split_table,
    write_page,
)

MARKUP = '<img src=x onerror="alert(1)">{{ 7 * 7 }}'


def line(ax):
    ax.plot([1, 2], [3, 4])


def page_of(*blocks):
    return Page("Title", "", [Section("Results", blocks), Section("Nothing", [])])


def test_markup_stays_text_everywhere(tmp_path):
    frame = pd.DataFrame({MARKUP: [MARKUP, Link(MARKUP, 'javascript:"x"')]})
    blocks = [Text(MARKUP), Bullets([MARKUP]), Table(frame, MARKUP), Plot("a", MARKUP, [line])]
    path = write_page(Page(MARKUP, MARKUP, [Section(MARKUP, blocks)]), tmp_path)
    html = path.read_text(encoding="utf-8")
    assert "<img src=x" not in html
    assert html.count("&lt;img src=x") == html.count("{{ 7 * 7 }}") == 13
    assert 'href="./javascript%3A%22x%22"' in html


def test_a_figure_is_both_in_the_page_and_a_file(tmp_path):
    html = write_page(page_of(Plot("a", "", [line])), tmp_path).read_text(encoding="utf-8")
    (embedded,) = re.findall(r'base64,([^"]+)', html)
    assert base64.b64decode(embedded) == (tmp_path / "figures" / "a.png").read_bytes()
    assert "Nothing" not in html


def test_a_name_cannot_become_a_path():
    with pytest.raises(ValueError, match="cannot name"):
        Plot("../trawl", "", [line])


def test_a_failure_leaves_the_earlier_page_whole(tmp_path):
    write_page(page_of(Text("earlier")), tmp_path)
    with pytest.raises(ZeroDivisionError):
        write_page(page_of(Plot("a", "", [line]), Plot("b", "", [lambda ax: 1 / 0])), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    assert "earlier" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_users_matplotlib_settings_neither_matter_nor_change(tmp_path):
    page = page_of(Plot("a", "", [line]))
    plain = write_page(page, tmp_path).read_bytes()
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert write_page(page, tmp_path).read_bytes() == plain
        assert mpl.rcParams["axes.facecolor"] == "black"
        assert mpl.rcParams["text.parse_math"]


@pytest.mark.parametrize(
    ("scale", "limits", "labels"),
    [
        ("log", (1e3, 5e5), {"1,000", "100,000"}),
        ("linear", (1e5, 1e5 + 1), {"100,000", "100,001"}),
        ("linear", (0, 2.5e8), {"0", "50M", "250M"}),
        ("linear", (-0.3, 0.3), {"-0.2", "0", "0.2"}),
    ],
)
def test_ticks_are_written_out(scale, limits, labels):
    with figure_style():
        ax = Figure().add_subplot(yscale=scale, ylim=limits)
        plain_ticks(ax)
        assert labels <= {label.get_text() for label in ax.get_yticklabels()}


def test_a_long_name_keeps_both_ends():
    assert shortened("trawl\nsurvey", 20) == "trawl survey"
    assert shortened("東シナ海と日本海西部の0歳魚", 14) == "東シナ海…歳魚"


def test_a_wide_table_is_split_and_loses_nothing():
    frame = pd.DataFrame({"Scenario": ["a"], **{year: [12345.0] for year in range(2000, 2040)}})
    found = split_table(Table(frame))
    assert len(found) > 2
    assert {columns[0].heading for columns in found} == {"Scenario"}
    headings = [column.heading for columns in found for column in columns[1:]]
    assert headings == [str(year) for year in range(2000, 2040)]
