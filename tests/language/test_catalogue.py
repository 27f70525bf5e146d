import ast
from collections import Counter
from string import Formatter

from language.marked_text import calls, marked_text

from stockstan.language.catalogue import catalogue, catalogue_files, entries


def fields(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def test_every_marked_text_has_a_translation():
    japanese = catalogue("ja")
    assert {text: path for text, path in marked_text().items() if not japanese.get(text)} == {}


def test_text_is_marked_before_it_is_filled():
    built = (ast.JoinedStr, ast.BinOp)
    assert [(path, c.lineno) for path, c in calls() if isinstance(c.args[0], built)] == []


def test_a_translation_has_the_fields_of_its_text():
    japanese = catalogue("ja")
    assert [text for text in japanese if fields(text) != fields(japanese[text])] == []


def test_no_text_is_translated_twice():
    counts = Counter(text for path in catalogue_files("ja") for text in entries(path))
    assert [text for text, count in counts.items() if count > 1] == []
