"""What a page is made of. All text is plain text: the page writer escapes it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from matplotlib.axes import Axes

Panel = Callable[[Axes], object]
Tone = Literal["plain", "pass", "note", "warn", "fail"]
VERDICT_TONES: dict[str, Tone] = {"green": "pass", "yellow": "warn", "red": "fail"}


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
    shared_legend: bool = False  # one legend above the grid, from all labelled artists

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


def batches(items: Sequence, size: int) -> list[Sequence]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def numbered(name: str, k: int) -> str:
    """The name of the figure of batch `k`."""
    return f"{name}_{k + 1}" if k else name
