import re

import pytest

from stockstan.errors import InputError
from stockstan.inputs.config.draft import Draft, keys_at
from stockstan.inputs.config.fields import Span
from stockstan.inputs.config.yaml_text import parse_yaml
from stockstan.inputs.load import read_stock
from stockstan.inputs.tables import KINDS


def config(text):
    return Draft.from_text(f"model: sam\n{text}", "c.yaml").validate()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e5", 100000.0),
        ("010", 10),
        ("no", "no"),
        ("1:30", "1:30"),
        ("2020-04-01", "2020-04-01"),
        ("０．５", 0.5),
        ("'1e5'", "1e5"),
        ("'!!str Cod'", "!!str Cod"),
        ("[0-1, 3+]", ["0-1", "3+"]),
        ("[136,382,742]", [136, 382, 742]),
        ("{3: a, 1.50: b}", {"3": "a", "1.50": "b"}),
        ("a:\n\u3000b:\u30001", {"a": {"b": 1}}),
        ("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}", {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}}),
    ],
)
def test_values_mean_what_they_look_like(text, value):
    assert parse_yaml(text, "c.yaml").value == value


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("0-1", Span((0, 1))),
        ("０〜１", Span((0, 1))),
        ("3+", Span((), 3)),
        ("[0, 2–3]", Span((0, 2, 3))),
    ],
)
def test_ranges(text, span):
    assert config(f"indices: {{1: {{ages: {text}}}}}").indices["1"].ages == span


@pytest.mark.parametrize("name", ["マダイ 日本海西部", "鯖", "北部", "真鯛"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932", "euc_jp"])
def test_encodings(project, name, encoding):
    path = project(f"name: {name}\r\nmodel: YDDM\r\nsampler:\r\n".encode(encoding))
    settings = read_stock(path).config
    assert (settings.name, settings.model) == (name, "yddm")


def test_the_encoding_of_a_table_is_not_that_of_its_config(project):
    text = "name: 真鯛\nmodel: yddm\ndata: {catch: {file: c.csv, encoding: cp932}}"
    stock = read_stock(project(text, c_csv="year,catch\n2001,5\n"))
    assert (stock.config.name, stock.notes) == ("真鯛", ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("biolgy: {}", "line 2: biolgy: unknown key. Did you mean `biology`?"),
        ("indices:\n  3:\n    age: 1", "line 4: indices.3.age: unknown key. Did you mean `ages`?"),
        ("priors:\n  k: {unifrom: [1, 2]}", "line 3: priors.k.unifrom: unknown key. Did you mean"),
        (
            "data:\n  catch: {file: a, shet: b}",
            "data.catch.shet: unknown key. Did you mean `sheet`",
        ),
        ("data:\n  catch: {sheet: b}", "line 3: data.catch.file: this key is required"),
        ("biology:\n  growth:\n    rho: 1", "line 3: biology.growth: give one of"),
        ("recruitment: {curve: Ricker}", "found `Ricker`. Did you mean `ricker`?"),
        ("biology: {maturity: [0, 50]}", "biology.maturity[2]: should be less than or equal to 1"),
        ("biology:\n  natural_mortality: 0,2", "should be a number, or be a list; found `0,2`"),
        ("biology:\n  natural_mortality: true", "line 3: biology.natural_mortality: "),
        ("indices: {a: {months: [9]}}", "indices.a.months: the list has too few values"),
        ("indices: {a: {ages: 4-2}}", "indices.a.ages: '4-2' is not a whole number or a range"),
        ("indices:\n  a:\n    power: 1,5", "write `1,5` as a number"),
        ("name: a\nname: b", "line 3: `name` appears twice, here and at line 2"),
        ("projection: {catches: [5,000]}", "line 2: `5,000` is ambiguous"),
        ("biology: {maturity: [0, 0,1, 1]}", "line 2: `0,1` is ambiguous"),
        ("recruitment: {fixed: {break_point: 12,579}}", "line 2: `12,579` is ambiguous"),
        ("units:\n\tcatch: t", "line 3: `catch: t` is not valid YAML"),
        ("name: !!python/object/apply:print [a]", "line 2: YAML tags are not used"),
        ("name: !!str Cod", "line 2: YAML tags are not used, and `!!str` is one. Remove it"),
        ("!!str name: Cod", "line 2: YAML tags are not used, and `!!str` is one"),
        ("units: !mine {catch: t}", "line 2: YAML tags are not used, and `!mine` is one"),
        ("---\nmodel: vpa", "line 3: a second document starts here"),
    ],
)
def test_faults_name_their_line_and_key(text, message):
    with pytest.raises(InputError, match=rf"^c\.yaml: .*{re.escape(message)}"):
        config(text)


def all_keys(path=()):
    """Every key of the schema, looking under a made-up name where users choose the names."""
    for key in keys_at(path):
        yield (*path, key)
        yield from all_keys((*path, key) if keys_at((*path, key)) else (*path, key, "NAME"))


def test_every_key_is_in_the_reference(repo):
    page = (repo / "docs" / "config.md").read_text(encoding="utf-8")
    sections = {part.split("\n")[0]: part for part in page.split("\n## ")}
    keys = list(all_keys())
    assert ("projection", "rule", "ssb_limit", "percent_of_msy") in keys
    assert ("indices", "NAME", "ages") in keys

    def is_documented(path):
        texts = [text for title, text in sections.items() if f"`{path[0]}`" in title]
        code = re.findall("`[^`\n]+`", "".join(texts) if len(path) > 1 else page)
        return re.search(rf"\b{path[-1]}\b", " ".join(code))

    assert [".".join(path) for path in keys if not is_documented(path)] == []


def test_every_kind_of_table_is_in_the_manual(repo):
    page = (repo / "docs" / "data.md").read_text(encoding="utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in page] == []
