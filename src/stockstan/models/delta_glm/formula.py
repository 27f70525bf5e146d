"""Model formulas, such as `year * month + vessel`.

They come from users' configs. The formula libraries evaluate their terms as Python, so this
parser is used instead: it knows column names, `+`, `:`, `*` and brackets, and nothing else.
"""

import re
from collections.abc import Iterable
from itertools import combinations

from stockstan.inputs import cells

Term = frozenset[str]  # the columns that interact
Terms = tuple[Term, ...]

YEAR: Term = frozenset({"year"})
MAX_TERMS = 30
MAX_CANDIDATES = 500
_MAX_BRACKETS = 20
_RENAMED_ON_READING = ("year", "month", "date", "effort", "catch")
_OPERATORS = "+*:"  # from the loosest binding to the tightest
_SYNTAX = "write only column names joined by +, : or *, as in `year * month + vessel`"


def parse(formula: str) -> Terms:
    """The terms that a formula spells out, main effects first. Raises ValueError."""
    tokens = re.findall(r"\w[\w.]*|\S", cells.fold(formula))
    if "~" in tokens:
        raise ValueError(f"leave out the response and the ~; {_SYNTAX}")
    if tokens.count("(") > _MAX_BRACKETS:
        raise ValueError(f"more than {_MAX_BRACKETS} pairs of brackets")
    tokens.reverse()
    terms = _expression(tokens, 0)
    if tokens:
        raise ValueError(f"unexpected {tokens[-1]!r}; {_SYNTAX}")
    return _ordered(terms)


def folded(name: str) -> str:
    """A column's name in a formula: `Gear type` is `gear_type`, and `月` is `month`."""
    if cells.heading(name) in _RENAMED_ON_READING:
        return cells.heading(name)
    return re.sub(r"\W+", "_", cells.split_unit(name)[0])


def with_margins(terms: Terms) -> Terms:
    """The terms with year, and with every lower term that an interaction contains."""
    complete, pending = {YEAR}, list(terms)
    while pending:
        term = pending.pop()
        if term and term not in complete:
            complete.add(term)
            _check_size(complete)
            pending.extend(term - {name} for name in term)
    return _ordered(complete)


def candidates(full: Terms) -> list[Terms]:
    """Every subset of the full model that keeps year and respects marginality, smallest first."""
    models: list[Terms] = [(YEAR,)]
    for term in full[1:]:
        margins = {frozenset(names) for names in combinations(term, len(term) - 1) if names}
        models += [(*model, term) for model in models if margins.issubset(model)]
        if len(models) > MAX_CANDIDATES:
            raise ValueError(f"it has more than {MAX_CANDIDATES} sub-models; leave out some terms")
    return sorted(models, key=len)


def columns(terms: Iterable[Term]) -> list[str]:
    """The columns that some terms use, year first."""
    return sorted(set().union(*terms), key=lambda name: (name != "year", name))


def spell(terms: Iterable[Term]) -> str:
    return " + ".join(":".join(columns([term])) for term in terms)


def _expression(tokens: list[str], level: int) -> set[Term]:
    if level == len(_OPERATORS):
        return _operand(tokens)
    operator = _OPERATORS[level]
    terms = _expression(tokens, level + 1)
    while tokens and tokens[-1] == operator:
        tokens.pop()
        right = _expression(tokens, level + 1)
        crossed = {a | b for a in terms for b in right}
        terms = {"+": terms | right, ":": crossed, "*": terms | right | crossed}[operator]
        _check_size(terms)
    return terms


def _operand(tokens: list[str]) -> set[Term]:
    if not tokens:
        raise ValueError(f"it ends where a column name should come; {_SYNTAX}")
    token = tokens.pop()
    if token == "(":
        terms = _expression(tokens, 0)
        if not tokens or tokens.pop() != ")":
            raise ValueError(f"a bracket is not closed; {_SYNTAX}")
        return terms
    if not re.match(r"\w", token):
        raise ValueError(f"unexpected {token!r}; {_SYNTAX}")
    return {frozenset({folded(token)})}


def _check_size(terms: set[Term]) -> None:
    if len(terms) > MAX_TERMS:
        raise ValueError(f"it has more than {MAX_TERMS} terms; leave out some interactions")


def _ordered(terms: set[Term]) -> Terms:
    return tuple(sorted(terms, key=lambda term: (len(term), "year" not in term, sorted(term))))
