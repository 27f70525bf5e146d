import numpy as np
import pandas as pd
import pytest
from said import about, facts

from stockstan.errors import InputError
from stockstan.evaluation.peels import peel
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.write import write_stock
from stockstan.models.peel import without_indices
from stockstan.storage.stocks import decode_stock, encode_stock

CATCH = "year,catch\n2001,5\n2002,6\n2003,7\n"
INDEX = "year,net,trawl\n2001,10,\n2002,20,5\n2003,30,6\n"
SE = "year,trawl,net\n2003,0.5,0.3\n2002,0.4,0.2\n2001,,0.1\n"
ALL = [0.1, 0.2, 0.3, 0.4, 0.5]


@pytest.fixture
def stock(project):
    def read(entry="index_se: se.csv", se=SE, index=INDEX, more="", **files):
        config = f"model: yddm\ndata: {{catch: c.csv, indices: i.csv, {entry}}}\n{more}"
        return read_stock(project(config, c_csv=CATCH, i_csv=index, se_csv=se, **files))

    return read


def errors(stock):
    return stock.index_errors(stock.observations()).tolist()


@pytest.mark.parametrize(
    "text",
    [
        SE,
        SE.replace("trawl,net", "ＴＲＡＷＬ,Net"),
        ",2001,2002,2003\ntrawl,,0.4,0.5\nnet,0.1,0.2,0.3\n",
        "index,year,se\ntrawl,2003,.5\ntrawl,2002,.4\nnet,2001,.1\nnet,2002,.2\nnet,2003,.3\n",
    ],
)
def test_errors_are_joined_by_name_and_year(stock, text):
    read = stock(se=text)
    assert (errors(read), read.notes) == (ALL, ())
    assert read.index_errors(read.observations().iloc[[4, 0]]).tolist() == [0.5, 0.1]


def test_errors_are_joined_by_month_and_age(stock):
    index = "year,month,age,net\n2001,4,0,1\n2001,4,1,2\n2001,9,0,3\n"
    se = "year,month,age,net\n2001,9,0,0.3\n2001,4,1,0.2\n2001,4,0,0.1\n"
    assert errors(stock(se=se, index=index)) == [0.1, 0.2, 0.3]


@pytest.mark.parametrize("text", [SE, SE.replace("0.5", "50%")])
def test_a_cv_is_that_of_the_lognormal_with_the_returned_sd(stock, text):
    sd = np.array(errors(stock("index_cv: se.csv", text)))
    assert np.sqrt(np.exp(sd**2) - 1) == pytest.approx(ALL)


def test_errors_may_come_in_several_files(stock):
    entry = "index_se: [{file: se.csv, columns: {net: net}}, {file: t.csv, index: trawl}]"
    assert errors(stock(entry, t_csv="year,se\n2002,0.4\n2003,0.5\n")) == ALL


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("year,net,net_se\n2001,10,0.1\n2002,20,0.2\n", "{net: net_se}"),
        ("year,net,誤差\n2001,10,0.1\n2002,20,0.2\n", "{net: 誤差}"),
        (",2001,2002\nerr,0.1,0.2\nnet,10,20\n", "{net: err}"),
        ("index,year,value,se\nnet,2001,10,0.1\nnet,2002,20,0.2\n", "{value: se}"),
    ],
)
def test_errors_picked_from_the_index_file_are_not_an_index(stock, text, columns):
    read = stock(f"index_se: {{file: ./i.csv, columns: {columns}}}", index=text)
    assert read.observations()["value"].tolist() == [10, 20]
    assert (errors(read), read.notes) == ([0.1, 0.2], ())


def test_errors_are_picked_from_a_workbook_whose_sheet_is_named_once(tmp_path):
    path = tmp_path / "a.xlsx"
    table = pd.DataFrame({"年": [2001, 2002], "net": [10, 20], "誤差": [0.1, 0.2]})
    table.to_excel(path, sheet_name="指標", index=False)
    picked = {"file": path, "sheet": "指標", "columns": {"net": "誤差"}}
    assert errors(read_stock({"model": "yddm", "data": {"indices": path, "index_se": picked}})) == [
        0.1,
        0.2,
    ]


def test_an_override_that_picks_or_drops_the_errors_never_fits_them(stock):
    plain = stock("", index="year,net,err\n2001,10,0.1\n2002,20,0.2\n")
    picked = with_overrides(plain, {"data.index_se": {"file": "i.csv", "columns": {"net": "err"}}})
    assert errors(picked) == [0.1, 0.2]
    assert errors(with_overrides(picked, {"data.index_se": None})) == [0, 0]


def test_an_index_without_errors_has_zeros_and_a_note(stock):
    read = stock(se="year,trawl\n2001,0.3\n2002,0.4\n2003,0.5\n")
    assert errors(read) == [0, 0, 0, 0.4, 0.5]
    assert facts(about(read.notes, "no_errors"))["names"] == ["net"]
    said = facts(about(read.notes, "unused_error"))
    assert (said["name"], said["years"]) == ("trawl", [2001])


def test_an_excluded_year_needs_no_error(stock):
    read = stock(se=SE.replace("0.2", ""), more="indices: {net: {exclude_years: 2002}}")
    assert errors(read) == [0.1, 0.3, 0.4, 0.5]


def test_tiny_errors_are_noted(stock):
    notes = stock(se=SE.replace("0.5", "0.0005").replace("0.4", "0.0004")).notes
    assert facts(about(notes, "tiny_errors")) == {
        "source": "se.csv",
        "name": "trawl",
        "limit": 0.01,
    }


@pytest.mark.parametrize(
    ("entry", "text", "message"),
    [
        ("index_se: se.csv", SE.replace("0.2", ""), "se.csv: index net, year 2002: .* no error"),
        ("index_se: se.csv", SE.replace("0.2", "-1"), "se.csv: index net, year 2002: `-1` is neg"),
        ("index_se: se.csv", SE.replace("0.2", "4"), "year 2002: `4` is too large.*divide it"),
        ("index_cv: se.csv", SE.replace("0.2", "20"), "year 2002: `20` is too large for a CV"),
        ("index_se: se.csv", SE.replace("net", "nets"), "series nets: .*Did you mean `net`"),
        ("index_se: se.csv, index_cv: se.csv", SE, "data.index_cv: .* keep one"),
        ("index_se: i.csv", SE, "index net: these are the index's own values"),
        ("index_se: se.csv", "year,net,net_se\n2001,1,0.1\n", r"columns: \{NAME: net_se\}"),
        ("index_se: se.csv", "index,year,value,se\nnet,2001,1,0.1\n", r"columns: \{value: se\}"),
    ],
)
def test_faults_are_named(stock, entry, text, message):
    with pytest.raises(InputError, match=message):
        stock(entry, text)


@pytest.mark.parametrize("kind", ["index_se", "index_cv"])
def test_errors_follow_their_values_through_every_change(stock, tmp_path, kind):
    whole = stock(f"{kind}: se.csv")
    full = errors(whole)
    changes = {
        "whole": (whole, [0, 1, 2, 3, 4]),
        "dropped": (without_indices(whole, ["net"]), [3, 4]),
        "peeled": (peel(whole, 1), [0, 1, 3]),
        "emptied": (peel(whole, 2), [0]),
    }
    for name, (changed, kept) in changes.items():
        write_stock(changed, tmp_path / name)
        for again in (
            read_stock(tmp_path / name / "config.yaml"),
            decode_stock(encode_stock(changed)),
            with_overrides(changed, {"name": "other"}),
        ):
            assert errors(again) == [full[n] for n in kept]
