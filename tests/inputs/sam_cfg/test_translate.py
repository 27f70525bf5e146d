import hashlib
import re

import pytest
from said import about, topics
from sam_files import NO, cfg_text, read_folder

from stockstan.errors import InputError
from stockstan.inputs.config.fields import Span
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.write import write_stock
from stockstan.models.peel import until, without_indices
from stockstan.storage.stocks import decode_stock, encode_stock

STEPS = "NA NA NA NA"
SHARED = {
    "keyLogFpar": f"{NO}/0 1 2 -1 -1/{NO}/-1 -1 2 3 3",
    "keyVarObs": "0 1 1 1 1/1 2 2 -1 -1/2 -1 -1 -1 -1/-1 -1 3 3 3",
}


@pytest.fixture
def load(tmp_path):
    def read(config=None, **fields):
        config = {"sam.configuration": "model.cfg", **(config or {})}
        return read_folder(tmp_path, config, model_cfg=cfg_text(**fields))

    return read


def keys(stock):
    return stock.config.model_dump(mode="json", exclude_unset=True)


def test_every_group_is_spelt_out_and_rows_follow_the_survey_file(load):
    stock = load()
    assert stock.index_names == ["trawl", "eggs", "acoustic"]
    assert keys(stock)["sam"] == {
        "f_correlation": "ar1",
        "f_groups": [1, 2, 3, "4+"],
        "f_sd_groups": ["1+"],
        "catch_sd_groups": ["1+"],
        "catch_correlation": "none",
        "survival_sd_groups": ["2+"],
        "mean_f_ages": "2-4",
    }
    assert keys(stock)["indices"]["trawl"] == {
        "time_of_year": 0.6,
        "catchability_groups": [1, 2, 3],
        "sd_groups": ["1-3"],
        "correlation": "none",
        "plus_group": False,
    }
    assert keys(stock)["indices"]["eggs"] == {"measures": "ssb"}
    assert keys(stock)["indices"]["acoustic"]["catchability_groups"] == [3, "4+"]
    assert "cfg_lacks_weights" in topics(stock.notes)


def test_f_groups_go_by_number_and_take_the_sd_of_their_youngest_age(load):
    sam = keys(
        load(
            keyLogFsta=f"-1 1 0 1 2/{NO}/{NO}/{NO}",
            keyVarF=f"-1 0 1 1 1/{NO}/{NO}/{NO}",
            keyVarObs="-1 0 0 0 0/1 1 1 -1 -1/2 -1 -1 -1 -1/-1 -1 3 3 3",
            obsCorStruct='"AR" "ID" "ID" "ID"',
            keyCorObs=f"NA 0 1 1/{STEPS}/{STEPS}/{STEPS}",
        )
    )["sam"]
    assert (sam["unfished_ages"], sam["f_groups"]) == (1, [3, [2, 4], "5+"])
    assert sam["f_sd_groups"] == [[2, 4], [3, "5+"]]
    assert (sam["catch_sd_groups"], sam["catch_correlation_groups"]) == (["2+"], [2, "3-4"])


def test_numbers_shared_between_rows_become_names(load):
    found = keys(load(**SHARED, keyQpow=f"{NO}/-1 0 0 -1 -1/0 -1 -1 -1 -1/-1 -1 1 -1 -1"))
    trawl, eggs, acoustic = found["indices"].values()
    assert found["sam"]["catch_sd_groups"] == {"keyVarObs 0": 1, "keyVarObs 1": "2+"}
    assert trawl["sd_groups"] == {"keyVarObs 1": 1, "keyVarObs 2": "2-3"}
    assert (eggs["sd_group"], acoustic["sd_groups"]) == ("keyVarObs 2", ["3+"])
    assert trawl["catchability_groups"]["keyLogFpar 2"] == 3
    assert acoustic["catchability_groups"] == {"keyLogFpar 2": 3, "keyLogFpar 3": "4+"}
    assert found["priors"] == {f"catchability[{eggs['catchability_group']}]": {"fixed": 1}}
    assert (trawl["power_groups"], eggs["power"]) == ({"keyQpow 0": "2-3"}, "keyQpow 0")
    assert acoustic["power_groups"] == [3]


def test_the_other_options(load):
    found = keys(
        load(
            maxAgePlusGroup="1 1 0 1",
            corFlag="1",
            stockRecruitmentModelCode="3",
            constRecBreaks="2002",
            noScaledYears="2",
            keyScaledYears="2001 2003",
            keyParScaledYA="0 0 0 0 0/1 1 1 1 1",
            obsCorStruct='"US" "AR" "ID" "ID"',
            keyCorObs=f"{STEPS}/0 1 -1 -1/{STEPS}/{STEPS}",
            predVarObsLink="-1 -1 0 0 0/-1 -1 -1 NA NA/1 NA NA NA NA/NA NA -1 -1 -1",
        )
    )
    sam, (trawl, eggs, _) = found["sam"], found["indices"].values()
    assert found["recruitment"] == {"curve": "constant", "breaks": [2003]}
    assert (sam["f_correlation"], sam["catch_scaling_years"]) == ("constant", [2001, 2003])
    assert (sam["catch_correlation"], sam["catch_variance_link_groups"]) == ("unstructured", ["3+"])
    assert (trawl["correlation"], trawl["correlation_groups"]) == ("ar1", [1, 2])
    assert (trawl["plus_group"], eggs["variance_link_groups"]) == (True, "each")


@pytest.mark.parametrize(
    ("code", "measures", "time", "power"),
    [
        (0, "ssb", None, "estimate"),
        (1, "catch", None, 1),
        (2, "exploitable_biomass", None, "estimate"),
        (5, "biomass", 0.25, 1),
        (6, "numbers", 0.25, 1),
    ],
)
def test_kinds_of_index(load, code, measures, time, power):
    stock = load(keyBiomassTreat=f"-1 -1 {code} -1", keyQpow=f"{NO}/{NO}/0 -1 -1 -1 -1/{NO}")
    eggs = stock.index("eggs")
    assert (eggs.measures, eggs.time_of_year, eggs.power) == (measures, time, power)
    unused = [str(note["source"]) for note in stock.notes if note.topic == "unused_cfg_keys"]
    assert any(place.endswith(": keyQpow") for place in unused) == (power == 1)


def test_a_fleet_with_known_variances_may_have_no_sd(load):
    stock = load(fixVarToWeight="0 0 1 0", keyVarObs=f"0 0 0 0 0/1 1 1 -1 -1/{NO}/-1 -1 2 2 2")
    assert keys(stock)["priors"] == {f"sigma_index[{stock.index('eggs').sd_group}]": {"fixed": 0}}
    assert list(map(str, about(stock.notes, "known_variances")["fleets"])) == ["eggs"]


def test_the_config_overrides_the_file_and_what_depends_on_it(load):
    config = {
        "sam.tie_oldest_f": False,
        "recruitment.curve": "ricker",
        "indices.TRAWL": {"correlation": "none", "ages": "1-2"},
        "indices.eggs.catchability_group": "own",
    }
    stock = load(
        config,
        **SHARED,
        maxAgePlusGroup="1 1 0 0",
        stockRecruitmentModelCode="3",
        constRecBreaks="2002",
        obsCorStruct='"ID" "AR" "ID" "ID"',
        keyCorObs=f"{STEPS}/0 0 -1 -1/{STEPS}/{STEPS}",
    )
    trawl, settings = stock.index("TRAWL"), stock.config
    assert (settings.sam.f_groups, settings.recruitment.breaks, settings.priors) == (None, (), {})
    assert (trawl.correlation, trawl.correlation_groups) == ("none", None)
    assert not trawl.plus_group  # age 3 was the plus group, and is left out
    named = set(about(stock.notes, "cfg_overridden")["keys"])
    assert {"`sam.tie_oldest_f`", "`recruitment.curve`", "`indices.TRAWL.correlation`"} <= named


def test_the_stock_stands_without_the_file(load, tmp_path):
    stock = load(**SHARED)
    path = tmp_path / "model.cfg"
    assert stock.hashes["model.cfg"] == hashlib.sha256(path.read_bytes()).hexdigest()
    path.unlink()
    write_stock(stock, tmp_path / "copy")
    copy = read_stock(tmp_path / "copy" / "config.yaml")
    units = {"numbers": "thousand"}  # which the Lowestoft format fixed, and the copy must state
    assert keys(copy) | {"data": None} == keys(stock) | {"data": None, "units": units}
    assert decode_stock(encode_stock(stock)).config == stock.config
    assert with_overrides(stock, {"data.lowestoft": "./"}).config.indices == stock.config.indices
    assert until(stock, 2002).config.priors == stock.config.priors
    assert without_indices(stock, ["eggs"]).index_names == ["trawl", "acoustic"]


def test_a_loaded_stock_refuses_another_file(load):
    with pytest.raises(InputError, match=r"sam.configuration: this file is read only with"):
        with_overrides(load(), {"sam.configuration": "model.cfg"})
    with pytest.raises(InputError, match=r"sensitivity.other: sam.configuration: this file"):
        load({"sensitivity": {"other": {"sam.configuration": "other.cfg"}}})


SCALED = {"noScaledYears": "2", "keyScaledYears": "2001 2002"}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"minAge": "0"}, "it is 0, but cn.dat has ages 1 to 5"),
        ({"maxAge": "5.5"}, "5.5 is not a whole number"),
        ({"maxAgePlusGroup": "0"}, "always a plus group"),
        ({"maxAgePlusGroup": "1 0"}, "found 2 values, but it needs 1 or 4"),
        ({"corFlag": "3"}, "does not have 3"),
        ({"corFlag": "two"}, "`two` is not a number"),
        ({"stockRecruitmentModelCode": "50"}, "does not have 50"),
        ({"keyBiomassTreat": "-1 -1 3 -1"}, "does not have 3"),
        ({"keyBiomassTreat": "-1 0 -1 -1"}, "trawl is by age"),
        ({"obsCorStruct": '"ID" "XX" "ID" "ID"'}, 'does not have "XX"'),
        ({"keyLogFsta": f"0 1 2 3 3/4 4 4 4 4/{NO}/{NO}"}, "only the first row"),
        ({"keyLogFsta": f"0 1 3 3 3/{NO}/{NO}/{NO}"}, "none skipped"),
        ({"keyLogFsta": f"0 1 2 3 3/{NO}"}, "found 2 rows, but it needs 4"),
        ({"keyVarF": f"0 0 0 0/{NO}/{NO}/{NO}"}, "found 4 values, but a row needs 5"),
        ({"keyVarF": f"0 -1 0 0 0/{NO}/{NO}/{NO}"}, "age 2 is fished"),
        ({"keyVarLogN": "0 0 1 1 1"}, "recruits cannot share"),
        ({"keyVarObs": f"0 0 0 0 0/1 1 -1 -1 -1/{NO}/{NO}"}, "trawl has no SD at age 3"),
        ({"keyLogFpar": ""}, "missing or empty"),
        ({"fbarRange": "2 6"}, "not a range within 1 to 5"),
        ({"noScaledYears": "1"}, "keyScaledYears has 0"),
        ({"keyParScaledYA": "0 0 1 1 1/2 2 2 2 2", **SCALED}, "the row of 2001"),
        ({"keyParScaledYA": "0 0 0 0 0/0 0 0 0 0", **SCALED}, "the row of 2002"),
        (
            {
                "keyCorObs": f"{STEPS}/0 NA -1 -1/{STEPS}/{STEPS}",
                "obsCorStruct": '"ID" "AR" "ID" "ID"',
            },
            "its step from age 2 has no key",
        ),
        ({"predVarObsLink": f"0 0 0 0 0/{NO}/0 NA NA NA NA/{NO}"}, "cannot share its link"),
        ({"obsLikelihoodFlag": '"LN" "ALN" "LN" "LN"'}, 'found "ALN"'),
        *(({name: "0 0.1"}, "must be 0") for name in ("fracMixF", "fracMixN", "fracMixObs")),
        *(({f"{name}Model": "1"}, "must be 0") for name in ("stockWeight", "catchWeight")),
        *(({f"{name}Model": "1"}, "must be 0") for name in ("mature", "mortality")),
        *(({name: "1"}, "must be 0") for name in ("logNMeanAssumption", "initState")),
        ({"keyXtraSd": "1 2001 2 0"}, "must be empty"),
        ({"seasonTimes": "0 0.5 1"}, "must be 0 1"),
        ({"seasonFirstYear": "2002"}, "must be -inf"),
        ({"keyLogFmu": "0 -1"}, "must be -1"),
        ({"keyQPower": "0"}, "unknown field"),
    ],
)
def test_refusals_name_the_file_line_and_field(load, fields, message):
    name = next(iter(fields))
    with pytest.raises(
        InputError, match=f"^model.cfg: line .*: {name}: .*{re.escape(message)}"
    ) as e:
        load(**fields)
    above = cfg_text(**fields).split("\n")[: int(str(e.value).split()[2].rstrip(":"))]
    assert [line for line in above if line.startswith("$")][-1] == f"${name}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Min Age\n1\n# Max Age\n5\n", "older format"),
        ("1\n$minAge\n1\n", "line 1: `1` stands before the first field"),
        ("$minAge\n1\n$minAge\n1\n", "line 3: minAge: this field is also on line 1"),
    ],
)
def test_other_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_folder(tmp_path, {"sam.configuration": "model.cfg"}, model_cfg=text)


def test_it_needs_the_survey_file_and_units_that_keep_a_catchability_of_one(load):
    with pytest.raises(InputError, match=r"sam.configuration: its rows are the catch and then"):
        load({"data": None})
    with pytest.raises(InputError, match=r"eggs has a catchability of 1, so `units.catch`"):
        load({"units.catch": "kt"}, **SHARED)


def test_saithe(external):
    stock = read_stock(external / "north_sea_saithe" / "sam.yaml", overrides={"projection": None})
    survey, fishery = keys(stock)["indices"].values()
    assert keys(stock)["sam"]["f_groups"] == [3, 4, 5, 6, 7, 8, "9+"]
    assert survey["catchability_groups"] == [3, 4, 5, 6, 7, 8]
    assert (survey["correlation"], survey["plus_group"]) == ("unstructured", False)
    assert fishery == {"measures": "exploitable_biomass"}


def test_the_herring_file_gives_the_model_of_its_config(external):
    path = external / "western_baltic_herring" / "sam.yaml"
    typed = read_stock(path)
    changes = {"indices": None, "recruitment.curve": None, "sam": {"configuration": "model.cfg"}}
    read = read_stock(path, overrides=changes)

    def parts(groups, ages):
        spans = [Span((age,)) for age in ages] if groups == "each" else groups or [Span(ages)]
        return {tuple(age for age in ages if age in span) for span in spans} - {()}

    assert read.config.recruitment == typed.config.recruitment
    for key in ("f_groups", "f_correlation", "mean_f_ages", "catch_sd_groups", "unfished_ages"):
        assert getattr(read.config.sam, key) == getattr(typed.config.sam, key)
    assert len(read.config.sam.f_sd_groups) == len(read.config.sam.survival_sd_groups) == 1
    for name, rows in typed.observations().groupby("index"):
        a, b, ages = read.index(name), typed.index(name), tuple(sorted(set(rows["age"])))
        assert (a.correlation, a.time_of_year) == (b.correlation, b.time_of_year)
        assert a.plus_group == bool(b.plus_group)
        assert parts(a.correlation_groups, ages[:-1]) == parts(b.correlation_groups, ages[:-1])
        for key in ("sd_groups", "catchability_groups", "power_groups"):
            assert parts(getattr(a, key), ages) == parts(getattr(b, key), ages)
