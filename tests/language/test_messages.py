import re
from collections import Counter
from dataclasses import replace
from string import Formatter

import pytest
from language.stored_text import MESSAGES, source_text, untranslated, unused
from language.unshown import NOT_SHOWN, RAISED
from saved_fits import FOLDER, advised

import stockstan
from stockstan import storage
from stockstan.checks.verdict import judge
from stockstan.evaluation.result import Refit, trouble
from stockstan.evaluation.scenarios import scenarios
from stockstan.inputs.load import read_stock
from stockstan.language import in_language, message, messages
from stockstan.language.catalogue import CONTEXT, entries
from stockstan.models.assumptions import assumptions_of
from stockstan.models.parameters import priors_of

# Keys, files and parameters' names; then symbols and proper names.
KEYS = re.compile(r"`[^`]*`|--\w+|\w+\[.*?\]|[\w/.-]*[._/][\w./-]+", re.ASCII)
SYMBOLS = "MSY Bmsy Fmsy SSBmsy SPR ABC VPA SAM CPUE CV SD RMSE ESS bulk hat BFMI log beta kg Suda"


def japanese(text, names=()):
    with in_language("ja"):
        return message(text, names)


def numbers(text):
    return Counter(re.findall(r"\d+(?:[.,]\d+)*", text))


def words(text):
    return set(re.findall(r"[A-Za-z]{2,}", text))


def faults(texts, stock, parameters=()):
    """The translations that lose a number, or keep English that is not the stock's own."""
    own = [*stock.index_names, *stock.tables, *parameters, *stock.config.recruitment.fixed]
    own += [*stock.table_sources.values(), *stock.hashes]
    own += [str(column) for table in stock.tables.values() for column in table.columns]
    allowed = words(
        " ".join([SYMBOLS, "ssb projection", stock.config.units.effort or "", *own])
    ) - {"the", "sheet", "range", "and", "table"}
    assert texts
    return [
        translated
        for text in texts
        if words(KEYS.sub("", translated := japanese(text))) - allowed
        or numbers(text) - numbers(translated)
    ]


def test_every_stored_text_has_a_translation():
    assert untranslated() == {}


def test_every_translation_is_of_text_in_the_source():
    assert unused() == []


def test_what_is_excused_is_in_the_source():
    places = {place for _, place, _ in source_text()}
    excused = {(file, name) for file, names in NOT_SHOWN.items() for name in names.split()}
    assert excused - places == set()
    assert [s for s in RAISED if not any(t.startswith(s) for t, _, _ in source_text())] == []


def test_every_template_is_recognised_with_its_values_in_place():
    """A more general template must not take a sentence from its own."""
    templates = entries(MESSAGES)
    samples = {"words": ("not used", "使用しない"), "file": ("a.csv", "a.csv")}
    for key, translation in reversed(templates.items()):
        kind, _, text = key.rpartition(CONTEXT)
        if kind and "{" not in text:
            samples[kind] = text, translation
    samples |= {"meanings": ("unknown in A", "A では「不明」である"), "date": ("2001", "2001年")}
    samples |= {"groups": ("5+ from 2001", "2001年から5+歳"), "rho": ("1 for A", "A は1")}
    samples |= {"surveys": ("A in 2001", "A の2001年の値")}
    for key, translation in templates.items():
        if CONTEXT in key:
            continue
        english, values = "", {}
        for n, (literal, name, kind, _) in enumerate(Formatter().parse(key)):
            plain = f"{n}7" if kind in ("number", "span") else f"x{n}"
            value, values[name or ""] = samples.get(kind, (plain, plain))
            english += literal + (value if name else "")
        assert japanese(english) == translation.format(**values)


def check_faults(config):
    checked = stockstan.check(config)
    texts = [*checked.notes, *checked.warnings, *checked.assumptions["understood"]]
    return faults(texts, read_stock(config))


@pytest.mark.parametrize("name", ["red_seabream_vpa", "red_seabream_sam", "simulated_mddm_hs"])
def test_what_is_understood_of_a_config_is_translated(repo, name):
    assert check_faults(repo / "configs" / f"{name}.yaml") == []


@pytest.mark.parametrize("name", ["jack_mackerel/vpa", "western_baltic_herring/sam"])
def test_what_is_said_of_other_peoples_files_is_translated(external, name):
    assert check_faults(external / f"{name}.yaml") == []


@pytest.mark.parametrize("folder", sorted(FOLDER.iterdir()), ids=lambda path: path.name)
def test_a_saved_result_is_translated(folder):
    fit = storage.load_assessment(folder)
    texts = [*judge(fit).warnings, *fit.notes, *fit.stock.notes]
    texts += list(assumptions_of(fit.stock, priors_of(fit))["understood"])
    texts += [text for check in judge(fit).checks for text in (check.name, check.finding)]
    assert faults(texts, fit.stock, [*fit.parameters, *priors_of(fit)]) == []


def test_advice_and_evaluations_are_translated():
    fit = storage.load_assessment(FOLDER / "yddm")
    advice = advised("yddm")
    found, notes = scenarios(fit.stock)
    names = [scenario.name for scenario in found]
    refits = [replace(Refit.of(name, fit), status="not converged") for name in [*names, "Peel 2"]]
    warnings = trouble(refits[0], refits, "shown, but not to be trusted")
    assert faults([*advice.notes, *advice.warnings, *names, *notes, *warnings], fit.stock) == []


def test_english_is_left_as_it_is():
    assert message("The seasonal pattern of F is the same in every year.").startswith("The sea")


def test_a_place_and_several_sentences_are_translated_in_turn():
    text = (
        "a.xlsx, sheet Catch: hidden in the workbook, but read: row 3, column 2 and 4 more. "
        "Show or delete them. If this is as intended, add `accept: hidden` beside `file`."
    )
    assert japanese(text) == (
        "a.xlsx のシート Catch: ブックでは非表示であるが読み込んだ箇所: 3行目, 2列目 ほか4件。"
        "再表示するか削除すること。意図したとおりであれば、`file` と並べて `accept: hidden` を"
        "加えること。"
    )


@pytest.mark.parametrize(
    "name",
    ["Catch", "growth", "St. Mary Bay", "{name} {0} }", "Hook and line", "a: not used", "沖; 底"],
)
def test_a_users_name_stays(name):
    expected = f"指標値 {name} は、その対象月の中央の時点の資源を表す。"
    assert japanese(f"Index {name} measures the stock at the middle of its months.") == expected
    text = f"One value cannot show a trend, and {name} has only one."
    assert japanese(text) == f"{name} には値が一つしかなく、一つの値からトレンドは分からない。"
    assert japanese(f"{name}: not used: {name}.") == f"{name}: 使用しない列: {name}。"


def test_a_title_keeps_its_own_sentences():
    title = "Table 1. All of the values are in t."
    expected = f"c.csv: 見出しより上で読み飛ばした内容: {title}。"
    assert japanese(f"c.csv: skipped above the headings: {title}.") == expected


def test_an_index_called_catch_is_told_from_the_catch_by_its_name():
    text = "The runs test fails for 1 of 3 series: Catch, age 2."
    assert japanese(text).endswith(": 漁獲量（2歳）。")
    assert japanese(text, names=["Catch"]).endswith(": Catch（2歳）。")


@pytest.mark.parametrize(
    "unknown",
    [
        "The moon is full.",
        "from here on it is 3 to 4.",
        "without the moon there is no tide.",
        "In 5% of draws the moon is full.",  # our frame around a clause that is not known
    ],
)
def test_a_sentence_that_is_not_known_stays_whole(unknown):
    known = "The catch curve rests on only two ages in 2001."
    translated = "漁獲曲線が二つの年齢だけに基づく年: 2001。"
    assert japanese(unknown) == unknown
    assert japanese(f"{known} {unknown} {known}") == f"{translated}{unknown} {translated}"


@pytest.mark.parametrize("piece", ["x: ", "x. ", "x, ", " in x", "a; b, c. d: e in 1 to 2 ("])
def test_the_work_on_long_text_is_bounded(piece, monkeypatch):
    tries, splits = [], messages._splits
    monkeypatch.setattr(messages, "_splits", lambda *args: tries.append(1) or splits(*args))
    name = piece * 500 + "x"
    assert name in japanese(f"Index {name} measures the stock at the middle of its months.")
    assert len(tries) < 1_000_000


def test_many_warnings_in_one_text_are_all_translated():
    """A refit's warnings are stored as one text."""
    warnings = [
        f"Index s{n} has so few values that the terminal F can fit them exactly, and under the "
        "likelihood it then sets the stock alone. Give it the `sd_group` of a longer index, leave "
        "it out, or use `objective: least_squares`."
        for n in range(30)
    ]
    assert japanese(" ".join(warnings)) == "".join(map(japanese, warnings))
    assert "Index" not in japanese(warnings[0])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("0.4, 0.2, 0.2 a year at ages 1 to 3", "1～3歳で 0.4, 0.2, 0.2 /年"),
        ("0, 0.5, 1 at ages 0 to 2+; from b.csv", "0～2+歳で 0, 0.5, 1；出所: b.csv"),
        ("2 values, 2001-2002; 1.10 to 15.4", "2個の値、2001-2002；1.10～15.4"),
        ("2 rows, 2001-2002; effort 1.10 to 15.4", "2行、2001-2002；effort 1.10～15.4"),
    ],
)
def test_numbers_stay_with_what_they_describe(row, expected):
    assert japanese(row) == expected
