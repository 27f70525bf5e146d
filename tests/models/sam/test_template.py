import re

import pytest
from sam_stocks import program_of, simulated, stock_of

from stockstan.inputs.load import read_stock
from stockstan.models.sam.template import write_defaults, write_starter


def test_the_commented_lines_are_the_defaults(tmp_path):
    write_starter(tmp_path, "sam")
    path = tmp_path / "config.yaml"
    by_default = program_of(read_stock(path)).layout.parameters.priors
    text, count = re.subn(r"(?m)^( +)# (?=[a-z\"])", r"\1", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    spelled_out = program_of(read_stock(path)).layout.parameters.priors
    assert count > 25
    assert list(spelled_out) == list(by_default)
    for name, prior in spelled_out.items():
        default = by_default[name]
        assert (prior.a, prior.b) == pytest.approx((default.a, default.b), rel=1e-3)


def test_a_stocks_own_settings_and_awkward_names_are_kept(tmp_path):
    name, tables = "定置網: #1 [kg/日]", simulated().tables
    tables["indices"]["index"] = tables["indices"]["index"].replace("cpue", name)
    overrides = {
        "sam.catch_sd_groups": [1, "2+"],
        "priors": {f"sigma_index[{name}]": {"fixed": 0.2}},
    }
    stock = stock_of(tables, overrides)
    write_defaults(stock, tmp_path)
    written = read_stock(tmp_path / "config.yaml")
    assert (
        program_of(written).layout.parameters.priors == program_of(stock).layout.parameters.priors
    )


def test_the_defaults_of_a_survey_of_two_ages_can_be_spelled_out(tmp_path):
    tables = simulated().tables
    tables["indices"] = tables["indices"][tables["indices"]["age"].ne(3).fillna(True)]
    write_defaults(stock_of(tables), tmp_path)
    path = tmp_path / "config.yaml"
    text = re.sub(r"(?m)^( +)# (?=[a-z\"])", r"\1", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    assert "catchability[survey, age 1-2]" in program_of(read_stock(path)).layout.parameters.priors
