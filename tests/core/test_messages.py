"""What new fits say reaches Japanese whole: no number is lost, and no English of ours is left."""

import json
import math
import pickle
import re
from collections import Counter

import pytest
from saved_fits import FOLDER, advised

import stockstan
from stockstan import storage
from stockstan.checks.verdict import judge
from stockstan.core.language import in_language
from stockstan.core.messages import Message, listed, phrase, sentences, warning
from stockstan.inputs.load import read_stock
from stockstan.models.assumptions import assumptions_of
from stockstan.models.parameters import priors_of

# Keys, files and parameters' names; then symbols and proper names.
KEYS = re.compile(r"`[^`]*`|--\w+|\w+\[.*?\]|[\w/.-]*[._/][\w./-]+", re.ASCII)
SYMBOLS = "MSY Bmsy Fmsy SSBmsy SPR ABC VPA SAM CPUE CV SD RMSE ESS bulk hat BFMI log beta kg Suda"


def japanese(message):
    with in_language("ja"):
        return message.worded()


def numbers(text):
    return Counter(re.findall(r"\d+(?:[.,]\d+)*", text))


def words(text):
    return set(re.findall(r"[A-Za-z]{2,}", text))


def faults(messages, stock, parameters=()):
    own = [*stock.index_names, *stock.tables, *parameters, *stock.config.recruitment.fixed]
    own += [*map(str, stock.table_sources.values()), *stock.hashes]
    own += [str(column) for table in stock.tables.values() for column in table.columns]
    allowed = words(" ".join([SYMBOLS, "ssb projection", stock.config.units.effort or "", *own]))
    allowed -= {"the", "sheet", "range", "and", "table"}
    assert messages
    return [
        translated
        for message in messages
        if words(KEYS.sub("", translated := japanese(message))) - allowed
        or numbers(str(message)) - numbers(translated)
    ]


def check_faults(config):
    stock = read_stock(config)
    return faults([*stockstan.check(config).messages, *assumptions_of(stock)["understood"]], stock)


@pytest.mark.parametrize("name", ["red_seabream_vpa", "red_seabream_sam", "simulated_mddm_hs"])
def test_what_is_understood_of_a_config_is_translated(repo, name):
    assert check_faults(repo / "configs" / f"{name}.yaml") == []


@pytest.mark.parametrize("name", ["jack_mackerel/vpa", "western_baltic_herring/sam"])
def test_what_is_said_of_other_peoples_files_is_translated(external, name):
    assert check_faults(external / f"{name}.yaml") == []


@pytest.mark.parametrize("model", ["yddm", "mddm", "sam", "vpa", "catch_effort", "delta_glm"])
def test_the_checks_of_a_saved_result_are_translated(model):
    fit = storage.load_assessment(FOLDER / model)
    found = [check.finding for check in judge(fit).checks if not check.covers]
    found += list(assumptions_of(fit.stock, priors_of(fit))["understood"])
    assert faults(found, fit.stock, [*fit.parameters, *priors_of(fit)]) == []


def test_advice_is_translated():
    advice = advised("yddm")
    stock = storage.load_assessment(FOLDER / "yddm").stock
    assert faults([*advice.notes, *advice.warnings], stock) == []


@pytest.mark.parametrize("name", ["Catch", "St. Mary Bay", "{name} {0} }", "a: not used", "沖; 底"])
def test_a_users_name_stays(name):
    assert japanese(phrase("{name}: {text}", name=name, text=phrase("Catch"))) == f"{name}：漁獲量"


def test_lists_and_sentences_are_joined_as_each_language_does():
    names, twice = listed("abc", most=2), sentences(phrase("Catch"), phrase("Catch"))
    assert (str(names), japanese(names)) == ("a, b and 1 more", "a、b ほか1件")
    assert (str(twice), japanese(twice)) == ("Catch Catch", "漁獲量漁獲量")


def test_a_message_survives_json_and_pickling_with_its_fields():
    said = warning("odd", "{x:number} {y:.0%} {z}", x=math.inf, y=0.25, z=listed([phrase("a"), 2]))
    saved = json.loads(json.dumps(said.encoded(), allow_nan=False))
    assert Message.decoded(saved) == pickle.loads(pickle.dumps(said)) == said
    assert (str(said), said.topic, said["y"]) == ("∞ 25% a, 2", "odd", 0.25)
