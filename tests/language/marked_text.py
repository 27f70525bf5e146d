"""The text that the source hands to `tr` or `marked`. Run it to list what a catalogue lacks."""

import ast
from functools import cache
from pathlib import Path

import stockstan
from stockstan.language.catalogue import catalogue

SOURCE = Path(stockstan.__file__).parent


@cache
def calls():
    return list(_calls())


def _calls():
    for path in sorted(SOURCE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("tr", "marked"):
                yield path.relative_to(SOURCE).as_posix(), node


def marked_text():
    """Each text, and a file that holds it."""
    return {
        node.args[0].value: path for path, node in calls() if isinstance(node.args[0], ast.Constant)
    }


if __name__ == "__main__":
    import polib

    for text, path in marked_text().items():
        if text not in catalogue("ja"):
            print(polib.POEntry(msgid=text, comment=path).__unicode__(wrapwidth=0))
