"""What a cell says (a number, year, month, age or heading, or else None), and ranges of cells."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Self

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d."}
_MISSING |= {"欠測", "欠損", "不明"}
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−─ー", "-") | dict.fromkeys("\u200b\u200e\u200f"))
_FOOTNOTE_MARK = re.compile("[¹²³⁰⁴-⁹₀-₉①-⑳]")  # NFKC would make 120¹ into 1201
_TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|sum|mean|average)( .*)?|all( ages| years)?"
    r"|.*(合計|平均)|[総小年]?計|総数"
)
_BARE_TOTAL = re.compile(
    r"(grand|sub)?(totals?|sum|all)(catch(es)?|landings|fleets|gears)?"
    r"|(漁獲量|水揚げ?量)?[総小合]?計|総数|全体|(総|合計)(漁獲量|水揚げ?量)"
)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '’])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN_YEAR = re.compile("[12][0-9]{3}")
_PLAIN = re.compile(r"\d{1,30}(?:\.\d{1,30})?", re.ASCII)
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_AND_OLDER = "(?:and|or|&) (?:older|over|above|more|up)"
_TIME = r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m|z|[+-]\d\d:?\d\d)?)?"
SPLIT_NUMBER = re.compile(r"[1-9]\d{0,2},\d{3}(?:\.\d+)?")  # as a comma would split it
SPLIT_YEAR = re.compile(r"(\d{4})[-/](\d\d|\d{4})")  # a season such as 2019/20
SHORT_DATE = re.compile(r"([a-z]{3})-(\d\d)", re.IGNORECASE)  # how Excel saves 2020-04

MARK = re.compile(r"[*※†‡]+\d?")  # of a footnote
PROVISIONAL = r"\b(?:provisional|preliminary|prov|prelim|p)\b\.?|(?:暫定|速報|概数|概算)値?"

LABELS = ("year", "date", "month", "age")
HEADINGS = {
    "year": ("years", "yr", "fy", "fiscal year", "fishing year", "年", "年度", "漁期年", "西暦"),
    "month": ("months", "mon", "月"),
    "date": ("year month", "yearmonth", "年月", "年月日", "日付"),
    "age": ("ages", "年齢", "年令", "齢"),
    "catch": ("catches", "total catch", "landings", "漁獲量", "総漁獲量", "水揚量", "水揚げ量"),
    "count": ("frequency", "度数", "測定尾数"),
    "length_min": ("体長下限", "全長下限"),
    "length_max": ("体長上限", "全長上限"),
    "share": ("比率",),
    "effort": ("努力量", "漁獲努力量"),
    "index": ("series", "survey", "fleet", "name", "指標", "指標名", "調査"),
    "value": ("値", "指標値", "資源量指標値"),
    "weight": ("wt", "体重"),
    "natural_mortality": ("m", "自然死亡係数"),
    "maturity": ("mature", "成熟率", "成熟割合"),
    "released": ("releases", "放流尾数", "放流数"),
    "mixing_rate": ("混入率",),
}
_CANONICAL = {word.replace(" ", "_"): name for name, words in HEADINGS.items() for word in words}
_OF_A_FISH = re.compile(  # words that add nothing to a weight, a maturity or M
    r"^((mean|average|body|stock|proportion|prop|fraction)_|平均|年齢別)+|(_(at_age|rate|ogive))+$"
)
_CORNER = r"\$?([a-z]{1,3})\$?([1-9]\d{0,6})"

Numbered = tuple[int, Sequence[object]]


class Exact(str):
    """A cell that was stored as a number, so its decimal mark is certain."""

    __slots__ = ()


@dataclass(frozen=True)
class Area:
    """Rows and columns are counted from 1."""

    rows: range
    columns: range

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(f"{_CORNER} *: *{_CORNER}", fold(text))
        if not found:
            raise ValueError("give the top left and bottom right cells, as in A3:AZ10")
        rows = range(int(found[2]), int(found[4]) + 1)
        columns = range(_column(found[1]), _column(found[3]) + 1)
        if not (rows and columns):
            raise ValueError("give the top left cell first, as in A3:AZ10")
        return cls(rows, columns)

    def overlaps(self, other: "Area") -> bool:
        sides = ((self.rows, other.rows), (self.columns, other.columns))
        return all(max(a.start, b.start) < min(a.stop, b.stop) for a, b in sides)

    def crop(self, rows: Iterable[Numbered], outside: "Outside") -> Iterator[Numbered]:
        """The cells inside. What lies just around them goes into `outside`."""
        inside, totals = slice(self.columns.start - 1, self.columns.stop - 1), False
        for line, row in rows:
            if line < self.rows.start:
                outside.add_above(row[inside], line == self.rows.start - 1)
            elif line in self.rows:
                yield line, row[inside]
                edge = row[inside.stop - 1 : inside.stop + 1]
                totals = totals or (len(edge) == 2 and is_total(str(edge[1])))
                if len(edge) == 2 and all(map(_is_number, edge)) and not totals:
                    outside.numbers["column"] = self.columns.stop
            else:
                if line == self.rows.stop and _is_data(row[inside]):
                    outside.numbers["row"] = line
                break


@dataclass
class Outside:
    """The titles over a range, and where a table has outgrown it, by a new year say."""

    titles: list[str] = field(default_factory=list)
    numbers: dict[str, int] = field(default_factory=dict)  # the row or column where they go on

    def add_above(self, row: Sequence[object], next_to: bool) -> None:
        texts = [str(cell) for cell in row if cell not in (None, "")]
        if any(map(_is_number, row)) or (self.titles and texts and not next_to):
            self.titles.clear()  # they belong to an earlier table
        if not any(map(_is_number, row)):
            self.titles += texts


def fold(cell: str) -> str:
    """The cell in lower case, with narrow digits, plain dashes and single spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", _FOOTNOTE_MARK.sub("*", cell)).translate(_DASHES)
    return " ".join(cell.lower().split())


def split_unit(cell: str) -> tuple[str, str]:
    """`Catch (t)` gives `catch` and `t`."""
    text = fold(cell[:200])
    match = re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", text)
    return (match[1], match[2].strip()) if match else (text, "")


@lru_cache(maxsize=4096)
def heading(cell: str) -> str:
    """The column that a heading names: `Year`, `年度` and `year (AD)` all give `year`."""
    word = re.sub(r"[ ._-]+", "_", split_unit(cell)[0].strip("#*: "))
    if not word.isascii():
        word = word.replace("_", "")
    core = _OF_A_FISH.sub("", word)
    if (name := _CANONICAL.get(core, core)) in ("weight", "maturity", "natural_mortality"):
        return name
    return _CANONICAL.get(word, word)


def is_heading(cell: str) -> bool:
    return heading(cell) in _CANONICAL.values()


def is_missing(cell: str) -> bool:
    text = fold(cell)
    return text in _MISSING or not text.strip("-.")


def is_total(cell: str) -> bool:
    text = split_unit(cell)[0].rstrip(":")
    return _TOTAL.fullmatch(text if text.isascii() else text.replace(" ", "")) is not None


def is_bare_total(cell: str) -> bool:
    """A total of everything. `Total trawl` or `日本合計` may be one fleet among others."""
    return _BARE_TOTAL.fullmatch(re.sub("[ _.:-]", "", split_unit(cell)[0])) is not None


def number(cell: str, decimal: str) -> float | None:
    """The finite number in a cell, given the table's decimal mark."""
    if _PLAIN.fullmatch(cell) and decimal == ".":  # most cells, and a logbook has millions
        return float(cell)
    text, mark = fold(cell), "." if isinstance(cell, Exact) else decimal
    if len(text) > 400 or not _NUMBER[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PLAIN[mark]))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number with at most a mark or a word: `(3005)`, `<0.1`, `6.0 est`."""
    text = fold(cell[:200])
    if not re.search(r"\d", text) or re.fullmatch(r"[*※†注] ?\d\)?", text):
        return False
    if is_number(text) or sum(map(str.isalpha, text)) <= (2 if text.isascii() else 1):
        return True
    amount = re.fullmatch(r"\W*(\d[\d.,]*) ?\W?[^\W\d]+\W*", text)
    return amount is not None and not is_calendar_year(amount[1])


def year(cell: str) -> int | None:
    """`2020`, `2020年度`, `FY2020`, R's `X2020`, `2020*`, `2020/21` or `令和2年`."""
    if _PLAIN_YEAR.fullmatch(cell):  # most cells, and every one is asked several times
        return int(cell)
    text = re.sub(f"(?:{PROVISIONAL}|{MARK.pattern})$", "", split_unit(cell)[0]).rstrip()
    text = re.sub("(?<=.)(年度?)?漁期$", "年", text)
    if starred := re.fullmatch(r"[*※†(\[]+ ?(\D{0,2}\d{4}\D{0,2}?)[)\]]?", text):  # provisional
        text = starred[1]
    if match := re.fullmatch(r"(?:x|fy ?)?([12][,. ]?\d{3}|\d{1,3})(?:[.,]0+)? ?(?:年度?)?", text):
        return int(re.sub(r"\D", "", match[1]))
    if match := re.fullmatch(r"([shr]|昭和|平成|令和) ?(\d\d?|元)(?:年度?)?", text):
        return _ERAS[match[1]] + (1 if match[2] == "元" else int(match[2]))
    if (match := SPLIT_YEAR.fullmatch(text)) and str(int(match[1]) + 1).endswith(match[2]):
        return int(match[1])
    return _whole_in_exponent_form(text, 2999)


def is_calendar_year(cell: str) -> bool:
    """Whether a cell is a year even with no heading to say so; `s1` and `h2` may be names."""
    return 1800 <= (year(cell) or 0) <= 2999 and not re.fullmatch(r"[shr]\d", fold(cell))


def month(cell: str) -> int | None:
    """`4`, `4月`, `Apr` or `April`."""
    text = fold(cell).rstrip(".")
    if match := re.fullmatch(r"(\d\d?)(?:[.,]0+| ?月)?", text):
        return int(match[1]) if 1 <= int(match[1]) <= 12 else None
    named = (n for n, name in enumerate(MONTHS, 1) if len(text) >= 3 and name.startswith(text))
    return next(named, None) or _whole_in_exponent_form(text, 12) or None


def date_readings(cell: str) -> dict[str, tuple[int, int]]:
    """A date's year and month, under each order (`day first`, `month first`) that can read it."""
    text = fold(cell)
    if len(text) > 40:
        return {}
    if match := re.fullmatch(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", text):
        orders = {"day first": (match[2], match[1]), "month first": (match[1], match[2])}
        return {
            order: (int(match[3]), int(m))
            for order, (m, day) in orders.items()
            if month(m) and 1 <= int(day) <= 31
        }
    if match := SHORT_DATE.fullmatch(text):
        text = f"{match[1]}-{19 if int(match[2]) >= 50 else 20}{match[2]}"
    for pattern in (
        rf"(?P<y>\d{{4}})[-/](?P<m>\d\d?|[a-z]+)(?:[-/]\d\d?{_TIME})?",
        r"(?P<y>\d{4})(?:\.(?=.*\.)|\.(?=\d\d))?(?P<m>\d\d|(?<=\.)\d)(?:\.\d\d?|\d\d)?",
        r"(?P<y>.+)年 ?(?P<m>\d\d?)月(?: ?\d\d?日)?",
        r"(?:\d\d?[- ])?(?P<m>[a-z]+)\.?(?: \d\d?,)?[-/ ](?P<y>\d{4})",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
    ):
        match = re.fullmatch(pattern, text)
        if match and is_calendar_year(match["y"]) and (in_month := month(match["m"])):
            return dict.fromkeys(("day first", "month first"), (year(match["y"]) or 0, in_month))
    return {}


def is_date(cell: str) -> bool:
    """`200104` and `2001.04` may as well be amounts."""
    return not is_number(cell) and bool(date_readings(cell))


def is_plus_group(cell: str) -> bool:
    return re.search(rf"(?<!e)\+|以上|plus|>=|≥|{_AND_OLDER}", split_unit(cell)[0]) is not None


def age(cell: str) -> int | None:
    """`3`, `3歳`, `age 3`, R's `X3`, or a plus group: `7+`, `7歳以上`."""
    match = re.fullmatch(
        r"(?:ages?[ ._-]?|[xa]|>= ?|≥ ?)?(\d{1,3})(?:[.,]0*)? ?\+?"
        rf"(?:[歳才]魚?|[ -]?(?:years?|yrs?)(?:[ -]olds?)?)? ?(?:\+|以上|plus|{_AND_OLDER})?",
        split_unit(cell)[0].replace("当歳", "0歳"),
    )
    return int(match[1]) if match else _whole_in_exponent_form(fold(cell), 999)


def _whole_in_exponent_form(text: str, most: int) -> int | None:
    value = number(text, ".") if "e" in text else None
    return int(value) if value is not None and value.is_integer() and 0 <= value <= most else None


def _column(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("a") + 1, letters, 0)


def _is_number(cell: object) -> bool:
    return cell is not None and is_number(str(cell).strip())


def _is_data(row: Sequence[object]) -> bool:
    return any(map(_is_number, row)) and not any(is_total(str(cell)) for cell in row)
