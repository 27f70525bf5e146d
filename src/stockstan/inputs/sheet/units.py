"""Read the units that a table's file states, and compare each with the config's."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from stockstan.core.formats import shorten
from stockstan.core.language import marked
from stockstan.inputs import cells
from stockstan.inputs.config.shared_keys import FISH, KILOGRAMS, Units
from stockstan.inputs.sheet import wording
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.sheet.wording import Text
from stockstan.inputs.stock import Stock

Dimension = Literal["mass", "count", "multiplier"]

# In kilograms. To some `mt` is a tonne, and to others a million.
_MASSES = {
    "mg|milligram(me)?s?": (1e-6,),
    "g|gr|gram(me)?s?|グラム": (1e-3,),
    "kgs?|kilo(gram(me)?)?s?|キロ(グラム)?": (1.0,),
    "lbs?|pounds?|ポンド": (0.4536,),
    "t|(metric )?(tons?|tonnes?)|トン|屯": (1e3,),
    "kt|k(ilo)? ?(tons?|tonnes?)|キロトン": (1e6,),
    "mt": (1e3, 1e9),
}
_COUNT = "尾|匹|個体|fish|individuals|inds?"
_WORDS = {"ten": 1, "hundred": 2, "thousand": 3, "million": 6, "billion": 9}
_WORDS |= {"十": 1, "百": 2, "千": 3, "万": 4, "億": 8}
_FIGURE = r"10(?:\^|\*\*)[+-]?\d\d?|1?e\+?\d\d?|10{0,2}(?:[, ]000){1,3}|10{1,9}|['’]?000"
_FACTOR = rf"(?:(?:{_FIGURE})(?!\d)(?:['’]?s)?|(?:{'|'.join(_WORDS)})s?)"
_UNIT = re.compile(
    rf"(?<![a-z\dァ-ヶ])(?<!\d[.,])(?P<times>(?:x|×|\*|by) ?)?"
    rf"(?P<factor>(?:{_FACTOR} ?(?:of )?){{1,4}})?"
    rf"(?P<base>{'|'.join(_MASSES)}|{_COUNT})?(?P<fold>倍|単位)?(?![a-z\dァ-ヶ])"
)
_OPENS = re.compile(r"(^|[(\[:=,、【<]|\bin|\bunits? (is|are|of)|単位は?) ?$")
_CLOSES = re.compile(r" ?($|[)\],、;.。】>])")
_LABEL = re.compile(r"((table|表) ?[\d.-]+|(?<!\d)(19|20)\d\d) $")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")

# Each kind's key under `units`, and the column that is in it if not all are.
_MEASURED = {
    "catch": ("catch", None),
    "catch_at_age": ("numbers", None),
    "weight_at_age": ("weight", None),
    "catch_weight_at_age": ("weight", None),
    "landings_weight_at_age": ("weight", None),
    "mean_weight": ("weight", None),
    "biology": ("weight", "weight"),
    "hatchery": ("numbers", "released"),
    "catch_numbers": ("numbers", "catch"),
    "earlier_estimates": ("numbers", "numbers"),
}
_MORTALITY = {"natural_mortality_at_age": None, "biology": "natural_mortality"}
_NOT_YEARLY = re.compile(
    r"(/ ?|per )(mo|month|quarter|season|week|day|月|日)|(month|quarter|week|dai)ly"
    r"|[月日][あ当]た?り"
)
_OF_MORTALITY = re.compile(r"(?<![a-z])m(?![a-z])|mortalit|\brates?\b|死亡")
_DECLARED = re.compile(r"(?:\bunits?|単位) ?[:=は] ?([^)\]]+)")

# After a title, brackets also hold places and stocks, whose names start with a capital.
_LIKE_A_UNIT = re.compile(r"[(（\[]([a-z.]+( [a-z.]+)?|[十百千万億](?!葉)\w{1,3})[)）\]]$")
_UNKNOWN_UNIT = marked(
    "the unit in `{cell}` is not understood, so the values are taken to be in "
    "`units.{key}`, {unit}."
)
_OTHER_UNIT = marked(
    "`{cell}` gives the unit {stated}, but `units.{key}` is {unit}. "
    "Values are never converted, so correct `units` or the table."
)


class Stated(NamedTuple):
    words: str
    dimension: Dimension
    sizes: tuple[float, ...]  # what it may mean, in kilograms or fish
    plain: bool  # set apart as a unit is, and not just met in a sentence


def stated_units(text: str, heading: bool = False) -> Iterator[Stated]:
    """In a `heading`, a last word is a unit even without brackets, as in `catch_kt`."""
    text = re.sub("10([⁰¹²³⁴-⁹⁻]+)", lambda m: f"10^{m[1].translate(_RAISED)}", text[:500])
    # The `/yr` of `t/yr` and the `per fish` of `g per fish` change nothing, nor does a precision.
    text = re.sub(r" ?(/|\bper |\bnearest [\d. ]*)[^\W\d]+", "", cells.fold(text).replace("_", ":"))
    if heading:
        text = re.sub(r"(?<=[a-z])\.", ":", text.rstrip("."))
    for found in _UNIT.finditer(text):
        before, after = text[: found.start()], text[found.end() :]
        if found[0].strip() in ("", "10") or not (found["factor"] or found["base"]):
            continue
        if re.search(r"\d ?$", before) and not _LABEL.search(before):
            continue  # `30 t` is an amount
        opens = heading or found["times"] or _OPENS.search(before)
        plain = bool(opens and _CLOSES.match(after))
        if plain or _needs_no_brackets(found):
            yield _stated(found, plain)


def check_stated_unit(sheet: Sheet, kind: str, units: Units) -> set[str]:
    """The keys of `units` that the file confirms. Call it once the used columns are known."""
    for text in wording.texts(sheet, _MORTALITY[kind]) if kind in _MORTALITY else ():
        own = kind != "biology" or text.place in ("heading", "unit row")
        words = cells.fold(text.cell)
        if _NOT_YEARLY.search(words) and (own or _OF_MORTALITY.search(words)):
            template = marked("M is read as a yearly rate, despite `{cell}`.")
            sheet.warning("mortality_unit", template, cell=shorten(text.cell))
    if kind in _MEASURED:
        key, column = _MEASURED[kind]
        texts = list(dict.fromkeys(wording.texts(sheet, column)))
        confirmed = _compare(sheet, texts, key, getattr(units, key), alone=column is None)
        _name_unknown(sheet, texts, key, getattr(units, key))
        return {key} if confirmed else set()
    return set()


def fixed_by_format(kind: str) -> set[str]:
    """Lowestoft files are in thousands and kg, which are the defaults."""
    return {_MEASURED[kind][0]} if kind in _MEASURED else set()


def assumed_units(stock: Stock, stated: set[str]) -> tuple[str, ...]:
    """The keys of `units` on which the answer rests, and which nothing gives or confirms."""
    config, tables = stock.config, stock.tables
    used = {"weight"} if config.biology.growth else set()
    for kind, (key, column) in _MEASURED.items():
        if kind in tables and (column is None or column in tables[kind]):
            used.add(key)
    assumed = used - stated - config.units.model_fields_set
    if {"catch", "catch_at_age"} <= set(tables) and "weight" in used:
        # The total catch is checked against numbers times weights, so either side will do.
        assumed = assumed if "catch" in assumed and len(assumed) > 1 else set()
    return tuple(sorted(assumed)) if config.spec.dynamic else ()


def _needs_no_brackets(found: re.Match[str]) -> bool:
    """`t`, `尾`, `100` and `千` are met in all kinds of text; `tonnes` and `千尾` are not."""
    factor, base = found["factor"] or "", found["base"] or ""
    if factor:
        marked = re.search(r"thousand|illion|\^|000", factor)
        return bool(base or found["times"] or found["fold"] or marked)
    return len(base) > 1 and base != "gr" and not re.fullmatch(_COUNT, base)


def _stated(found: re.Match[str], plain: bool) -> Stated:
    factor = math.prod(map(_factor, re.findall(_FACTOR, found["factor"] or "")))
    words, base = found[0].strip(), found["base"]
    for pattern, sizes in _MASSES.items():
        if base and re.fullmatch(pattern, base):
            return Stated(words, "mass", tuple(factor * size for size in sizes), plain)
    return Stated(words, "count" if base else "multiplier", (factor,), plain)


def _factor(word: str) -> float:
    word = word.rstrip("s'’")
    if word in _WORDS:
        return 10.0 ** _WORDS[word]
    power = re.search(r"(?:\^|\*\*|e)(.+)", word)
    return 10.0 ** (int(power[1]) if power else word.count("0"))


def _compare(sheet: Sheet, texts: list[Text], key: str, unit: str, alone: bool) -> bool:
    """Whether the file states this unit. `alone`: a title's unit can be about nothing else."""
    size, dimension = (FISH[unit], "count") if key == "numbers" else (KILOGRAMS[unit], "mass")

    def agrees(stated: Stated) -> bool:
        # A catch in `thousands` is in thousands of tonnes.
        scale = KILOGRAMS["t"] if stated.dimension == "multiplier" and key != "numbers" else 1
        fits = stated.dimension in (dimension, "multiplier")
        return fits and any(math.isclose(own * scale, size) for own in stated.sizes)

    found = [(t, s) for t in texts for s in stated_units(t.cell, heading=t.place == "heading")]
    confirmed = any(agrees(stated) for _, stated in found)
    for text, stated in (pair for pair in found if not agrees(pair[1])):
        own, comparable = text.place in ("heading", "unit row"), stated.dimension == dimension
        if stated.dimension == "multiplier":
            comparable = key == "numbers"
        elif not (comparable or own or (alone and stated.plain and not confirmed)):
            continue
        fields = {"cell": shorten(text.cell), "stated": _name(stated), "key": key, "unit": unit}
        certain = comparable and stated.plain and (own or (text.place == "title" and not confirmed))
        if certain and "unit" not in sheet.options.accept:
            hint = " If only the label is wrong, add `accept: unit` beside `file` in the config."
            raise sheet.error(_OTHER_UNIT.format(**fields) + hint * sheet.grid.is_file)
        sheet.warning("other_unit", _OTHER_UNIT, **fields)
    return confirmed


def _name(stated: Stated) -> str:
    sizes = KILOGRAMS if stated.dimension == "mass" else FISH
    same = (name for name, size in sizes.items() if math.isclose(size, stated.sizes[0]))
    return next(same, stated.words)


def _name_unknown(sheet: Sheet, texts: list[Text], key: str, unit: str) -> None:
    """Words that stand where a unit does, and are not one that is known."""
    found = [(text, words) for text in texts if wording.has_more(words := _in_place_of_unit(text))]
    if any(any(stated_units(text.cell, text.place == "heading")) for text in texts):
        # Brackets after a title then hold something else.
        titles = {
            t for t in texts if t.place == "title" and not _DECLARED.search(cells.fold(t.cell))
        }
        found = [(text, words) for text, words in found if text not in titles]
    # Among ages, `(plus group)` after one of them is a comment; a unit would follow them all.
    shared = Counter(words for _, words in found)
    for words, text in {words: text for text, words in reversed(found)}.items():
        by_age = text.place == "heading" and cells.age(text.cell) is not None
        if not any(stated_units(f"({words})")) and (shared[words] > 1 or not by_age):
            sheet.warning(
                "unknown_unit", _UNKNOWN_UNIT, cell=shorten(text.cell), key=key, unit=unit
            )


def _in_place_of_unit(text: Text) -> str:
    name, bracketed = cells.split_unit(text.cell)
    if any(stated_units(text.cell, heading=text.place == "heading")):
        return ""
    if declared := _DECLARED.search(cells.fold(text.cell)):
        return declared[1]
    if text.place == "heading" or cells.heading(name) in ("catch", "weight"):
        return bracketed
    if text.place == "title":
        return bracketed if _LIKE_A_UNIT.search(text.cell) else ""
    return cells.fold(text.cell) if text.place == "unit row" else ""
