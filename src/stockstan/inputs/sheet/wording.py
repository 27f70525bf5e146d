"""A file's text, and whether what is not understood in it could change what the numbers mean.

Text that is tied to particular numbers, such as a year's label, must be understood whole.
Titles and footnotes are full of names, so they count only where they qualify the numbers.
"""

import re
from collections.abc import Iterator
from itertools import compress
from typing import Literal, NamedTuple

from stockstan.core.formats import shorten
from stockstan.core.language import marked
from stockstan.core.messages import listed
from stockstan.inputs import cells
from stockstan.inputs.cells import LABELS
from stockstan.inputs.sheet.table import Sheet

Place = Literal["heading", "unit row", "title", "label", "name", "remark", "elsewhere"]

CATCHES = ("catch", "catch_at_age", "catch_numbers")
_ANY_SCALE = ("covariates", "logbook", "_se", "_cv", "_precision")  # the ends of those kinds' names
_TITLE_CELLS = 3
_LONGEST = 500
_FEWEST_WORDS = 3  # of a title that is more than a name

_MONTH = rf"(?:\b(?:{'|'.join(f'{m}|{m[:3]}' for m in cells.MONTHS)}|sept)\b\.?|\d\d? ?月)"
_SPAN = re.compile(
    rf"({_MONTH}|(?<!\d)\d\d?(?=[-~〜]\d\d?月))[ \d日]*"
    rf"(?:[-~〜]|to|through|until|から) ?(?:翌年?|\d{{4}}年|\d\d? )?({_MONTH})"
)
_UNTIL = re.compile(
    rf"\b(?:as of|as at|to|until|through|till)(?: the)?(?: end)?(?: of)?[ \d-]*({_MONTH})"
    rf"|({_MONTH})[\d日末]*(?:現在|時点|まで|分)"
)
# A source or a method says where the numbers come from, and not what they are.
_ORIGIN = re.compile(
    r"(\b(sources?|see)\b|出典|出所|資料)[^;。()]*"
    r"|\b(from|based on|using|(?<=ed )by)\b(?:(?! - )[^,:;()])*"
    r"|[^。、()]*(から|より|による|に基づ|を用い|をもとに)"
)
_HARMLESS = re.compile(
    rf"{cells.PROVISIONAL}|(推定|推計|確定|確報|修正|改訂|更新|確認|実績|仮定)(値|済み?)?"
    r"|\b(revised|updated|corrected|checked|confirmed|final|official|est(imate[ds]?)?|assumed|ok"
    r"|notes?|table|data|values?|figures?|numbers?|total|all|fleets|gears|combined|both sexes"
    r"|plus|group|(and|or) (older|over)|recruits|continued|calendar|fishing|fiscal|years?|yr|y"
    r"|annual|per|instantaneous|rate|constant|subject to \w+|still"
    r"|the|an?|is|are|was|were|for|of|in|on|at|by|and)\b"
    r"|プラスグループ|以上|年度?|[あ当]た?り|漁期|備考|注|表|値|\w+(県|系群)|[ぁ-ん]"
)
_NAME = re.compile(r"\b[A-Z][A-Za-z]*")

# The ways in which prose qualifies numbers. Each matters only to some kinds of table.
_TRANSFORMED = re.compile(
    r"(?<![a-z])(log(?! ?-?(book|sheet|normal|link|linear))(arithm\w*|ged|e)?|ln|sqrt|square.root"
    r"|cumul\w*|accumulated|running (total|sum|mean)|moving average|smoothed|anomal(y|ies)"
    r"|z.scores?|ranks?|(change|difference|deviation)s? (from|on|over)|survival)(?![a-z])"
    r"|対数(?!正規)|平方根|累[積計]|移動平均|(?<!標準)偏差|前年[比差]|増減|生[残存]率"
)
_UNFINISHED = re.compile(
    r"\b(yet|so far|to date|ytd|partial(?! recruit)|part.year|incomplete|pending|await\w*)\b"
    r"|未(集計|報告|計上|着|了|提出)|途中|集計中"
)
_RELATIVE = re.compile(
    r"(?<![\d ]) ?%|^%|\b(per ?cent\w*|proportions?|shares?|fractions?|composition|ratios?|relative"
    r"|multiplied|divided|scaled)\b|割合|組成|比率|構成比|百分率|相対"
)
_PARTIAL = re.compile(
    r"\b((?<!use )only|excl(ud\w*)?|except|without|omit\w*|left out|(fe)?males?"
    r"|not (incl|count|report|cover)\w*"
    r"|half|quarter|q[1-4]|([1-9]|1[01]|six|nine|three).months?|per (day|month|boat|vessel|trip))\b"
    r"|のみ|だけ|除[くいき外]|含ま[なずれ]|[上下四]半?期|[雌雄]|メス|オス|(?<!\d)\d[かヶカ]月"
)
_EFFORT_PER_CATCH = re.compile(
    r"(per |/ ?)(t|tonnes?|tons?|kg|fish)\b|/(トン|尾)|(トン|尾)[あ当]た?り"
)
_WHOLE = re.compile(r"(fe)?males? ?(and|&|\+) ?(fe)?males?|雌雄|雄雌")


class Text(NamedTuple):
    cell: str
    place: Place
    latest: bool = False  # in a row of the last year


def texts(sheet: Sheet, name: str | None = None) -> Iterator[Text]:
    """All the file's text, but for the headings and units of other columns of numbers."""
    headings = [cells.heading(text) for text in sheet.header]
    label_ids = {sheet.column_ids[c] for c, word in enumerate(headings) if word in LABELS}
    wanted = [word == name if name else word not in LABELS for word in headings]
    columns = compress(zip(sheet.column_ids, sheet.header, strict=True), wanted)
    measured = {own for own, text in columns if text not in sheet.options.sum_over} - sheet.unused
    if name and not measured:
        return
    data, latest, used = set(sheet.row_ids), _latest(sheet), set(sheet.column_ids) - sheet.unused
    placed = [
        ((column, line) if sheet.transposed else (line, column), cell, line, filled)
        for line, row in zip(sheet.grid.lines, sheet.grid.rows, strict=True)
        if (filled := sum(map(bool, row)))
        for column, cell in enumerate(row, sheet.grid.first_column)
        if cell
    ]
    numeric = {at[1] for at, cell, _, _ in placed if at[0] in data and cells.is_number(cell)}
    numeric -= label_ids
    start = sheet.top if sheet.transposed else min(data)
    for (along, across), cell, line, filled in placed:
        if cells.is_number(cell) or cells.is_missing(cell):
            continue
        heads = along not in data and (sheet.transposed or sheet.top <= line < start)
        if heads and across in measured:
            labels = sheet.transposed or line == sheet.top or cell in sheet.header
            yield Text(cell, "heading" if labels else "unit row")
        elif along in data and line >= sheet.top:
            place: Place = (
                "label" if across in label_ids else "name" if across in used else "remark"
            )
            yield Text(cell, place, along in latest)
        elif not (heads and across in numeric and filled > 1):
            titles = line < sheet.top and filled <= _TITLE_CELLS
            alone = line < start and (filled == 1 or across in label_ids)
            yield Text(cell, "title" if titles or alone else "elsewhere")
    yield from (Text(cell, "elsewhere") for cell in sheet.grid.beside)


def has_more(text: str) -> bool:
    """Whether any word is left, once what is plainly harmless is taken out."""
    text = _SPAN.sub(lambda span: "" if _is_whole_year(span) else span[0], cells.fold(text))
    text = re.sub(rf"{_MONTH}[ \d,]*\d{{4}}|\d{{4}}年{_MONTH}(\d+日)?|may (be|change)", "", text)
    rest = _HARMLESS.sub("", _ORIGIN.sub("", text))
    return bool(re.search(_MONTH, text) or re.search(r"[^\W\d_]", rest))


def check_wording(sheet: Sheet, kind: str) -> None:
    """Call this once the table is read, when it is known which columns are used."""
    if kind.endswith(_ANY_SCALE):
        return
    found = list(dict.fromkeys(texts(sheet)))
    # What the last year shares with others, such as a survey's season, sets no year apart.
    rows = [text for text in found if text.place == "remark" or kind not in CATCHES]
    usual = {_aside(t) for t in rows if t.latest} & {_aside(t) for t in rows if not t.latest}
    flagged = (text.cell for text in found if text.latest or text.place == "name")
    marks = {mark for cell in flagged for mark in cells.MARK.findall(cells.fold(cell))}
    last = max(sheet.years(), default=0)
    unread = [
        shorten(text.cell)
        for text in found
        if _qualifies(text, sheet, kind, last)
        or (text.place == "title" and kind != "indices" and _is_foreign(text.cell))
        or (_aside(text) not in usual and has_more(_tied(text, marks)))
    ]
    quoted = {said.fields.get("cell") for said in sheet.notes}  # as a doubtful unit
    if unread := [cell for cell in unread if cell not in quoted]:
        template = marked(
            "this text is not understood, and may change what the numbers mean: {texts}. They are "
            "read as they stand."
        )
        sheet.warning("unread_text", template, texts=listed(dict.fromkeys(unread)))


def _latest(sheet: Sheet) -> set[int]:
    years = sheet.years()
    last = max(years, default=0)
    return {own for own, year in zip(sheet.row_ids, years, strict=False) if year == last}


def _aside(text: Text) -> str:
    return cells.split_unit(text.cell)[1] if text.place == "label" else text.cell


def _tied(text: Text, marks: set[str]) -> str:
    """The part of a text that is about particular numbers, and so must be understood whole."""
    cell = text.cell[:_LONGEST]
    name, aside = cells.split_unit(cell)
    if text.place == "label":
        again = abs((cells.year(aside) or 0) - (cells.year(name) or 0)) <= 1  # in another calendar
        return "" if again and cells.year(aside) else aside
    if text.place == "heading":
        # Other headings are names, or have a unit that is checked with the config's.
        rate = cells.heading(cell) == "natural_mortality" and not re.search("/|per ", aside)
        return _NAME.sub("", cell[len(name) :]) if rate else ""
    mark = cells.MARK.match(cells.fold(cell))
    footnote = mark and mark[0] in marks
    return _NAME.sub("", cell) if footnote or (text.place == "remark" and text.latest) else ""


def _qualifies(text: Text, sheet: Sheet, kind: str, last: int) -> bool:
    """Whether a text says that the numbers are transformed, unfinished, relative or partial."""
    whole = _WHOLE.sub("", cells.fold(text.cell[:_LONGEST]))
    one_fleet = text.place == "name" or (text.place == "heading" and sheet.options.summed_columns)
    # An index may well be of some months or some fish, as long as it is so in every year.
    one_year = text.latest or re.findall(r"(?<!\d)\d{4}(?!\d)", whole) == [str(last)]
    singled = one_year and kind == "indices" and text.place in ("remark", "elsewhere")
    inverse = kind == "indices" and text.place == "heading" and _EFFORT_PER_CATCH.search(whole)
    if inverse or _UNFINISHED.search(whole):
        return True
    partial = (kind in CATCHES and not one_fleet) or singled
    if partial and (_PARTIAL.search(whole) or _is_part_year(whole, last)):
        return True
    amounts = kind in CATCHES or "weight" in kind or kind == "natural_mortality_at_age"
    origins = {at for origin in _ORIGIN.finditer(whole) for at in range(*origin.span())}
    spare = compress(sheet.header, (own in sheet.unused for own in sheet.column_ids))
    for way in (_TRANSFORMED, _RELATIVE) if amounts else (_TRANSFORMED,):
        if any(found.start() not in origins for found in way.finditer(whole)):
            # A title may speak of a column that is not used.
            return text.place == "heading" or not way.search(cells.fold(" ".join(spare)))
    return False


def _is_foreign(title: str) -> bool:
    """Whether a title is a phrase with no known word, so that no qualifier in it would be seen."""
    words = re.findall(r"\b[a-zà-ÿ]{2,}\b", title[:_LONGEST])  # names have capitals
    known = (
        cells.is_heading(word) or not has_more(word) for word in re.findall(r"[^\W\d]{2,}", title)
    )
    return len(words) >= _FEWEST_WORDS and not any(known)


def _is_part_year(text: str, last: int) -> bool:
    if spans := list(_SPAN.finditer(text)):
        return not all(map(_is_whole_year, spans))
    until = _UNTIL.search(text)
    later = any(int(year) > last for year in re.findall(r"\d{4}", text))  # the date of writing
    return until is not None and _month(until[1] or until[2]) != 12 and not later


def _is_whole_year(span: re.Match[str]) -> bool:
    return (_month(span[1]) - _month(span[2])) % 12 == 1


def _month(text: str) -> int:
    return cells.month(text) or 0
