import pytest
from said import facts, topics

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.inputs.write import write_stock
from stockstan.models.peel import until
from stockstan.storage.stocks import decode_stock, encode_stock

INDEX = "year,net,trawl\n2001,10,\n2002,20,5\n2003,30,6\n"
TABLE = "year,SST,gear\n2003,1.5,1\n2000,,0\n2001,-0.5,0\n2002,0,0\n"
SST = {2001: -0.5, 2002: 0, 2003: 1.5}


@pytest.fixture
def stock(project):
    def read(text=TABLE, names="sst", entry="z.csv", index=INDEX):
        config = (
            f"model: yddm\ndata: {{indices: i.csv, covariates: {entry}}}\n"
            f"indices: {{net: {{covariates: {names}}}}}"
        )
        return read_stock(project(config, i_csv=index, z_csv=text))

    return read


@pytest.mark.parametrize("text", [TABLE, ",2001,2002,2003\nsst,−0.5,0,1.5\ngear,0,0,1\n"])
def test_values_are_raw_by_year_and_the_unused_are_noted(stock, text):
    read = stock(text)
    assert read.index("net").covariates == ("sst",)
    assert read.covariate("sst").to_dict() == SST
    assert topics(read.notes) == ["unused_covariates"]
    assert facts(read.notes[0]) == {"source": "z.csv", "names": ["gear"]}


def test_a_covariate_picked_from_the_index_file_is_not_an_index(stock):
    index = "year,net,水温\n2001,10,-0.5\n2002,20,0\n2003,30,1.5\n"
    read = stock(entry="{file: i.csv, columns: {sst: 水温}}", index=index)
    assert (read.index_names, read.covariate("sst").to_dict(), read.notes) == (["net"], SST, ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": "sstt"}, "indices.net.covariates: there is no series `sstt`.*mean `SST`"),
        ({"names": "[sst, SST]"}, "listed twice"),
        ({"entry": "null"}, "no table is given"),
        ({"text": TABLE.replace("-0.5", "NA")}, "z.csv: covariate SST, year 2001: .*index net"),
        ({"text": TABLE.replace("-0.5", "-99.99")}, "line 4, column 2: `-99.99` looks like a code"),
        ({"text": "year,sst\n2000,9\n2001,2\n2002,2\n2003,2\n"}, "same in every year of index net"),
        ({"text": "year,month,sst\n2001,1,2\n2001,2,3\n"}, "by month"),
        ({"text": "year,sst,SST\n2001,1,2\n"}, "`SST` appears twice"),
        ({"entry": "i.csv", "index": "year,net,sst\n2001,1,5\n2002,2,7\n"}, "as an index too"),
    ],
)
def test_faults_are_named(stock, options, message):
    with pytest.raises(InputError, match=message):
        stock(**options)


def test_a_real_value_of_99_is_kept(stock):
    assert stock("year,sst\n2001,99\n2002,80\n2003,120\n").covariate("sst")[2001] == 99


def test_a_peel_drops_a_covariate_that_does_not_vary_yet(stock, tmp_path):
    peeled = until(stock(names="[sst, gear]"), 2002)
    assert peeled.notes[0]["what"].fields == {"covariate": "gear", "index": "net"}
    assert until(peeled, 2002).notes == peeled.notes
    write_stock(peeled, tmp_path / "saved")
    for again in (read_stock(tmp_path / "saved/config.yaml"), decode_stock(encode_stock(peeled))):
        assert again.index("net").covariates == ("sst",)
        assert again.covariate("sst").to_dict() == {2001: -0.5, 2002: 0}
