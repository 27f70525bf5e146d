"""`make translations` brings the catalogue's entries into step with the source."""

import ast
from functools import cache
from pathlib import Path
from string import Formatter

from babel.messages.extract import extract_from_dir

import stockstan
from stockstan.core.language import catalogue, in_language, tr

SOURCE = Path(stockstan.__file__).parent
KEYWORDS = {"tr": None, "marked": None, "phrase": None, "note": (2,), "warning": (2,)}


@cache
def templates():
    return {text: file for file, _, text, *_ in extract_from_dir(SOURCE, keywords=KEYWORDS)}


def fields(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def untranslated():
    return {text: file for text, file in templates().items() if not catalogue("ja").get(text)}


def test_every_template_has_a_translation():
    assert untranslated() == {}


def test_every_translation_is_of_a_template():
    assert catalogue("ja").keys() - templates().keys() == set()


def test_a_translation_has_the_fields_of_its_template():
    japanese = catalogue("ja")
    assert [text for text in templates() if fields(text) != fields(japanese.get(text, text))] == []


def test_a_translation_takes_the_formats_of_the_english():
    with in_language("ja"):
        assert tr("{runs:,} runs", runs=10000) == "10,000 回の試行"


def marking_calls():
    for path in sorted(SOURCE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = getattr(getattr(node, "func", None), "id", "")
            if name in KEYWORDS:
                yield f"{path.name}:{node.lineno}", name, node


def test_text_is_marked_before_it_is_filled():
    built = (ast.JoinedStr, ast.BinOp)
    assert [place for place, _, call in marking_calls() if isinstance(call.args[-1], built)] == []


def test_babel_finds_every_literal_template():
    last = (call.args[-1] for _, _, call in marking_calls())
    assert {text.value for text in last if isinstance(text, ast.Constant)} <= templates().keys()


def test_a_message_is_given_the_fields_of_its_template():
    assert [
        place
        for place, name, call in marking_calls()
        if name != "marked" and isinstance(call.args[-1], ast.Constant)
        if (given := {word.arg for word in call.keywords}) != fields(call.args[-1].value)
        and None not in given
    ] == []
