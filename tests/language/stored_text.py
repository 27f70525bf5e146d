"""The sentences and phrases that the layers below the report can put on a page.

Run it to print the entries that `ja/messages.po` lacks, and those that it no longer needs.
`stockstan.language.messages` says what the kinds of field mean: only `number` is guessed here.
Where the source glues a sentence from parts, write one entry for the whole sentence, with a line
`#. part: TEXT` above it for each part. Text that no page shows goes in `unshown.py`.
"""

import ast
import re
from functools import cache
from itertools import product
from string import Formatter

import polib
from language.marked_text import SOURCE, marked_text
from language.unshown import NOT_SHOWN, RAISED

from stockstan.language.catalogue import catalogue

LAYERS = "biology inputs engines models checks storage advice evaluation workflows"
MESSAGES = SOURCE / "language" / "ja" / "messages.po"
PART = "part: "

# Calls whose text is an error, a pattern, a query or a line for the console.
_NOT_PROSE = re.compile(r"\w*Error|(\w*_)?error|_?refuse\w*|compile|fullmatch|sub|query|cast|say")
_NUMERIC = re.compile(r"(number|len|percent|probability|first_to_last|int|round)\(")


def wordings(node):
    """Each way that an expression can read, as a list of its text and its fields' nodes."""
    match node:
        case ast.Constant(str(text)):
            return [[text]]
        case ast.JoinedStr(parts):
            return _joined(parts)
        case ast.BinOp(left, ast.Add(), right) if _is_text(node):
            return _joined([left, right])
        case ast.BinOp(left, ast.Mult()) if _is_text(left):  # "s" * (count != 1)
            return [[], *wordings(left)]
        case ast.IfExp(_, body, other) if _is_text(node):
            return wordings(body) + wordings(other)
        case ast.FormattedValue(value) if _is_text(value):
            return wordings(value)
    return [[node]]


def _joined(parts):
    return [[x for part in choice for x in part] for choice in product(*map(wordings, parts))]


def _is_text(node):
    match node:
        case ast.Constant(str()) | ast.JoinedStr():
            return True
        case ast.BinOp(left, ast.Add(), right) | ast.IfExp(_, left, right):
            return _is_text(left) or _is_text(right)
        case ast.BinOp(left, ast.Mult()):
            return _is_text(left)
    return False


def template(wording):
    """The text with a named field for each value, without what joins it to its neighbours."""
    text, names = "", []
    for part in wording:
        if isinstance(part, str):
            text += part.replace("{", "{{").replace("}", "}}")
            continue
        value = getattr(part, "value", part) if isinstance(part, ast.FormattedValue) else part
        name = _name(value)
        names.append(name)
        name += str(names.count(name)) * (names.count(name) > 1)
        numeric = getattr(part, "format_spec", None) or _NUMERIC.match(ast.unparse(value))
        text += f"{{{name}{':number' * bool(numeric)}}}"
    return text.lstrip(",;. ").strip()


def _name(node):
    match node:
        case ast.Name(name) | ast.Attribute(_, name) | ast.Subscript(_, ast.Constant(str(name))):
            return re.sub(r"\W", "_", name).strip("_").lower()
        case ast.Call(_, [inner, *_]) | ast.Call(ast.Attribute(inner)) | ast.Subscript(inner):
            return _name(inner)
    return "value"


def shape(text):
    """A template without its fields' names and kinds, which are the translator's to choose."""
    return "".join(
        words + "\0" * (name is not None) for words, name, _, _ in Formatter().parse(text)
    )


def _texts(node, place, shown=True):
    """Each template, the file and function that hold it, and whether it may be shown."""
    shown = shown and not _is_unshown(node)
    if _is_text(node):
        for wording in wordings(node):
            yield template(wording), place, shown
            for part in wording:
                if not isinstance(part, str):
                    yield from _texts(part, place, shown)
        return
    for child in ast.iter_child_nodes(node):
        name = _defined(child) if isinstance(node, ast.Module | ast.ClassDef) else ""
        yield from _texts(child, (place[0], name or place[1]), shown)


def _defined(node):
    match node:
        case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            return name
    return ""


def _is_unshown(node):
    match node:
        case ast.Raise() | ast.Assert() | ast.Expr(ast.Constant()):
            return True
        case ast.Call(function):
            return bool(_NOT_PROSE.fullmatch(ast.unparse(function).rpartition(".")[2]))
    return False


@cache
def source_text():
    return [
        found
        for layer in LAYERS.split()
        for path in sorted((SOURCE / layer).rglob("*.py"))
        if path.name != "template.py"
        for found in _texts(
            ast.parse(path.read_text(encoding="utf-8")), (path.relative_to(SOURCE).as_posix(), "")
        )
    ]


def is_prose(text, file):
    """Two words or more, or a word and a value. In `checks/`, one word may name a check."""
    words = re.sub(r"`[^`]*`", "", shape(text))
    if file.startswith("checks/") and re.fullmatch(r"[A-Z][a-z]+", words):
        return True
    return " " in words and bool(re.search(r"[a-z]{2}", words))


def is_excused(text, file, name):
    return name in NOT_SHOWN.get(file, "").split() or text.startswith(RAISED)


@cache
def _entries():
    return polib.pofile(str(MESSAGES), encoding="utf-8")


def _parts(entry):
    """The source's texts that an entry stands for: itself, or the parts that it lists."""
    parts = [line.removeprefix(PART) for line in entry.comment.splitlines() if PART in line]
    return {shape(part) for part in parts or [entry.msgid]}


def untranslated():
    """Each template that the catalogue lacks, and where it is."""
    known = {part for entry in _entries() if entry.msgstr for part in _parts(entry)}
    known |= {text for text, translation in catalogue("ja").items() if translation}
    return {
        text: f"{file}: {name}"
        for text, (file, name), shown in source_text()
        if shown and is_prose(text, file) and not is_excused(text, file, name)
        if shape(text) not in known
    }


def unused():
    """The entries that stand for text that the source no longer has."""
    held = {shape(text) for text, _, _ in source_text()} | set(map(shape, marked_text()))
    return [entry.msgid for entry in _entries() if not _parts(entry) <= held]


if __name__ == "__main__":
    for text, place in untranslated().items():
        print(polib.POEntry(msgid=text, tcomment=place).__unicode__(wrapwidth=0))
    for text in unused():
        print(f"# No longer in the source: {text}")
