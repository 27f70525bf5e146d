"""The units and multipliers that a piece of text states: `(千尾)`, `1000 t`, `x 10^6`."""

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from stockstan.inputs import cells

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


class Stated(NamedTuple):
    words: str
    dimension: Dimension
    sizes: tuple[float, ...]  # what it may mean, in kilograms or fish
    plain: bool  # set apart as a unit is, and not just met in a sentence


def stated_units(text: str, heading: bool = False) -> Iterator[Stated]:
    """In a `heading`, a last word is a unit even without brackets, as in `catch_kt`."""
    text = re.sub("10([⁰¹²³⁴-⁹⁻]+)", lambda m: f"10^{m[1].translate(_RAISED)}", text[:500])
    # The `/yr` of `t/yr` and the `per fish` of `g per fish` change nothing.
    text = re.sub(r" ?(/|\bper )[^\W\d]+", "", cells.fold(text).replace("_", ":"))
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
