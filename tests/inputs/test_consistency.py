import pandas as pd
import pytest
from said import about, facts

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides


@pytest.fixture
def with_total(seabream, repo):
    def read(factors=None):
        catch = pd.read_csv(repo / "examples" / "red_seabream" / "catch.csv", index_col="year")
        catch["catch"] *= pd.Series(factors or {}).reindex(catch.index, fill_value=1).astype(float)
        return read_stock({"model": "vpa"}, tables={**seabream.tables, "catch": catch})

    return read


def test_real_tables_agree(with_total):
    assert with_total().notes == ()


@pytest.mark.parametrize(
    ("units", "ratio"), [({"units.weight": "g"}, r"0\.001"), ({"units.numbers": "million"}, "1000")]
)
def test_a_unit_slip_is_refused(with_total, units, ratio):
    with pytest.raises(InputError, match=f"catch at age x weight is {ratio}.* Check `units`"):
        with_overrides(with_total(), units)


def test_one_year_that_is_off_is_named(with_total):
    (note,) = with_total({2010: 0.5}).warnings
    (far,) = note["years"]["items"]
    assert (note.topic, note["against"]["kind"]) == ("sum_of_products", "catch")
    assert (far["year"], far["ratio"]) == (2010, pytest.approx(2, abs=0.05))


def test_a_small_miss_of_the_total_is_only_a_note(with_total):
    stock = with_total({2010: 0.75})
    assert (stock.warnings, stock.notes[0].topic) == ((), "sum_of_products")


def test_index_years_outside_the_catch_are_kept_and_named():
    catch = pd.DataFrame({"year": [2001, 2002], "catch": 1})
    index = pd.DataFrame({"year": [2000, 2002, 2003], "net": 1})
    stock = read_stock({"model": "yddm"}, tables={"catch": catch, "indices": index})
    assert len(stock.tables["indices"]) == 3
    said = facts(about(stock.notes, "index_outside_catch"))
    assert (said["name"], said["years"]) == ("net", [2000, 2003])
    assert (said["first"], said["last"]) == (2001, 2002)
