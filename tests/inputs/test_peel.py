import pickle

import pytest

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.peel import until
from stockstan.inputs.write import write_stock


def saved(stock, folder):
    write_stock(stock, folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}, stock.notes, stock.hashes


def test_nothing_of_the_dropped_years_survives(seabream):
    tables = pickle.loads(pickle.dumps(seabream.tables))
    tables["catch_at_age"].loc[2021:] = 0
    tables["hatchery"].loc[2021:] /= 2
    tables["indices"].loc[tables["indices"]["year"] > 2020, "value"] = 0
    later = {"projection.known_recruits": {2025: 9}, "indices.setnet.exclude_years": "2022+"}
    same = {"indices.setnet.power": 1}
    original = read_stock({"model": "vpa"}, tables=seabream.tables, overrides=same)
    altered = read_stock({"model": "vpa"}, tables=tables, overrides=same | later)
    one, other = until(original, 2020), until(altered, 2020)
    assert one.config == other.config
    assert (one.notes, one.hashes) == (other.notes, other.hashes)
    assert all(one.tables[kind].equals(other.tables[kind]) for kind in tables)
    assert one.tables["hatchery"].index.max() == one.tables["indices"]["year"].max() == 2020
    assert len(one.tables["biology"]) == 7


def test_empty_indices_and_blocks_are_dropped_and_named(seabream):
    stock = with_overrides(seabream, {"indices.setnet.catchability_breaks": [2010, 2022]})
    peeled = until(stock, 2020)
    assert peeled.index("setnet").catchability_breaks == (2010,)
    assert peeled.notes == ("Left out of the peel: the catchability of index setnet from 2022.",)
    early = until(stock, 2000)
    assert ("indices" in early.tables, early.config.indices) == (False, {})
    assert "index setnet, which has no values left" in early.notes[0]


def test_priors_go_with_what_they_name(seabream):
    kept = ["sigma_f[1]", "sigma_index", "catch_scale[2000]"]
    of_index = ["catchability[setnet, from 2010]", "sigma_index[nets]"]
    late = ["catchability[setnet, from 2022]", "catch_scale[2021]"]
    index = {"catchability_breaks": [2010, 2022], "sd_group": "nets"}
    priors = dict.fromkeys(kept + of_index + late, "uniform")
    stock = with_overrides(seabream, {"indices.setnet": index, "priors": priors})
    assert list(until(stock, 2020).config.priors) == kept + of_index
    assert list(until(stock, 2000).config.priors) == kept


def test_a_second_cut_changes_nothing(seabream, tmp_path):
    once = until(seabream, 2000)
    assert saved(until(once, 2000), tmp_path / "a") == saved(once, tmp_path / "b")


def test_a_cut_before_the_catch_is_refused(seabream):
    with pytest.raises(InputError, match="no data would be left"):
        until(seabream, 1900)
