"""A clean table, decorated at random, gives the clean result, a warning or a refusal.

Set STOCKSTAN_DECORATED_TABLES for a longer run.
"""

import csv
import os
import random
from collections import Counter
from dataclasses import dataclass, field

import openpyxl

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock

YEARS = range(2012, 2024)
HEADINGS = {
    "catch": ["year", "catch"],
    "indices": ["year", "net"],
    "catch_at_age": ["year", "1", "2", "3+"],
    "biology": ["age", "weight", "maturity"],
}
# With the config's units of t, thousand and kg: what is the same, and what is not.
UNITS = {
    "catch": (
        ["t", "トン", "tonnes", "1000 kg", "metric tons"],
        [
            "kt",
            "千トン",
            "万トン",
            "100トン",
            "'000 t",
            "10^3 t",
            "10³ tonnes",
            "kg",
            "x1000",
            "lb",
        ],
    ),
    "catch_at_age": (
        ["千尾", "thousands", "x1000", "'000", "10^3", "1,000 fish"],
        [
            "尾",
            "百万尾",
            "100万尾",
            "万尾",
            "millions",
            "10⁶",
            "×100",
            "1e6",
            "individuals",
            "億尾",
        ],
    ),
    "biology": (["kg", "キログラム", "kg/尾"], ["g", "grams", "ｇ", "g/尾", "mg", "10 g", "lbs"]),
}
SENTENCES = ["Unit: {}", "単位：{}", "({})", "Table 3 [{}]", "All values are in {}.", "表2（{}）"]
TITLES = ["Table 2", "マダイ 千葉県", "Survey A", "Source: FRA, 2024", "* provisional", "# checked"]
MARKS = ["*{}", "{}*", "({})", "※{}", "#{}", "{} p", "[{}]", "<{}", "約{}", "{}¹", "prov. {}"]


@dataclass
class Table:
    kind: str
    rows: list[list]
    above: list[list] = field(default_factory=list)
    below: list[list] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    misleading: bool = False  # the clean numbers would be the wrong answer


def clean_table(draw, kind):
    labels = range(1, 8) if kind == "biology" else YEARS
    width, most = len(HEADINGS[kind]) - 1, 1 if kind == "biology" else draw.choice([9, 900, 9000])
    values = ([round(draw.uniform(0.05, most), 2) for _ in range(width)] for _ in labels)
    return Table(kind, [[*HEADINGS[kind]], *([n, *v] for n, v in zip(labels, values, strict=True))])


def extra_column(draw, table):
    count = range(len(table.rows) - 1)
    values = draw.choice(
        [
            [n + 1 for n in count],
            [(23 + n) % 30 + 1 for n in count],
            [2012.5 + n for n in count],
            [round(draw.uniform(0.1, 50), 2) for _ in count],
            [draw.randrange(100, 999) for _ in count],
            [draw.choice(["", "revised", "*1", "(12)"]) for _ in count],
        ]
    )
    # No `m`, which alone is the heading of natural mortality.
    word = "".join(draw.choices("abcdefghkljnoprstu資源調査", k=draw.randint(1, 6)))
    name = draw.choice(
        [word, word, "No.", "和暦", "S.E.", "net sd", "note", "Total", "old (t)", ""]
    )
    at = draw.randint(0, len(table.rows[0]))
    for row, value in zip(table.rows, [name, *values], strict=True):
        row.insert(at, value)
    table.hidden = [at] if draw.random() < 0.2 else []


def title(draw, table):
    draw.choice([table.above, table.below]).append([draw.choice(TITLES)])


def mark(draw, table):
    row, form = table.rows[draw.choice([1, -1, -1, 3])], draw.choice(MARKS)
    for c in draw.choice([range(1), range(len(row)), range(len(row) - 1, len(row))]):
        row[c] = form.format(row[c])


def unit(draw, table):
    if table.kind not in UNITS:
        return
    wrong = draw.random() < 0.6
    words, header = draw.choice(UNITS[table.kind][wrong]), table.rows[0]
    measured = [name for name in HEADINGS[table.kind][1:] if name != "maturity"]
    own = [any(str(name).split(" (")[0] == m for m in measured) for name in header]
    sentence = draw.choice(SENTENCES).format(words)
    match draw.randrange(5):
        case 0:
            header[:] = [f"{n} ({words})" if o else n for n, o in zip(header, own, strict=True)]
        case 1:
            table.rows.insert(1, [words if o else "" for o in own])
        case 2:
            table.above.append(["Table 1", "", sentence])
        case place:
            (table.above if place == 3 else table.below).append([sentence])
    table.misleading |= wrong


def second_table(draw, table):
    other = clean_table(draw, draw.choice([table.kind, table.kind, *HEADINGS])).rows
    if draw.random() < 0.5:  # it goes on where the first ends
        for row in other[1:]:
            row[0] += len(other) - 1
    titled = [[draw.choice(TITLES)]] * draw.randrange(2)
    match draw.randrange(3):
        case 0:
            table.below += [[], *titled, *other]
        case 1:
            table.above[:0] = [*titled, *other, []]
        case _:
            for row, beside in zip(table.rows, other, strict=False):
                row += ["", *beside]


def save(draw, table, path):
    width = max(map(len, table.rows))
    rows = [row + [""] * (width - len(row)) for row in table.rows]
    across = draw.random() < 0.3
    rows = [*table.above, *(zip(*rows, strict=True) if across else rows), *table.below]
    if draw.random() > 0.1:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=draw.choice(",,\t;")).writerows(rows)
        return
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    for at in table.hidden:
        if across:
            book.active.row_dimensions[len(table.above) + at + 1].hidden = True
        else:
            book.active.column_dimensions[chr(ord("A") + at)].hidden = True
    book.save(path)


def values_read(kind, table):
    if kind in ("catch", "indices"):
        return table[["year", table.columns[-1]]].to_numpy().tolist()
    return table.reset_index().to_numpy().tolist()


def outcome(seed, path):
    draw = random.Random(seed)
    table = clean_table(draw, draw.choice(list(HEADINGS)))
    clean = [list(row) for row in table.rows[1:]]
    ways = [extra_column, extra_column, title, mark, unit, second_table]
    for decorate in sorted(draw.sample(ways, draw.randint(1, 3)), key=ways.index):
        decorate(draw, table)
    save(draw, table, path)
    try:
        stock = read_stock({"model": "vpa", "data": {table.kind: str(path)}})
    except InputError as error:
        return "refused" if path.name in str(error) else "refused without its place"
    if stock.warnings:
        return "warned"
    same = values_read(table.kind, stock.tables[table.kind]) == clean
    return "clean" if same and not table.misleading else "quietly wrong"


def test_a_decorated_table_is_never_quietly_wrong(tmp_path):
    count = int(os.environ.get("STOCKSTAN_DECORATED_TABLES", "600"))
    found = {seed: outcome(seed, tmp_path / "table") for seed in range(count)}
    assert {s: o for s, o in found.items() if o not in ("clean", "warned", "refused")} == {}
    # To refuse or warn of everything would pass that too.
    assert Counter(found.values())["clean"] > count / 6
