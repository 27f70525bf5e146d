import pandas as pd
import pytest

from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.index_meaning import Timing, power_of, share_of_year, since_break, timing_of


@pytest.mark.parametrize(
    ("model", "settings", "timing", "share"),
    [
        ("yddm", {"months": (6, 7)}, Timing.START, 0),
        ("yddm", {"measures": "ssb"}, Timing.START, 0),
        ("yddm", {"months": (6, 7), "time_of_year": 0.3}, Timing.GIVEN, 0.3),
        ("mddm", {"measures": "ssb"}, Timing.MEAN_OF_MONTHS, 0),
        ("sam", {"months": (4, 6)}, Timing.MIDDLE_OF_MONTHS, 4.5 / 12),  # mid-May
        ("sam", {"measures": "ssb"}, Timing.SPAWNING, 0),
        ("sam", {"measures": "ssb", "time_of_year": 0}, Timing.START, 0),
        ("sam", {"measures": "catch", "time_of_year": 0.3}, Timing.THROUGH_YEAR, 0),
        ("sam", {"measures": "exploitable_biomass", "time_of_year": 0.3}, Timing.MID_YEAR, 0.5),
        ("vpa", {"measures": "exploitable_biomass"}, Timing.START, 0),
        ("vpa", {"measures": "ssb"}, Timing.SPAWNING, 0),
        ("vpa", {"measures": "ssb", "time_of_year": 0.3}, Timing.GIVEN, 0.3),
    ],
)
def test_each_model_times_an_index_by_its_own_defaults(model, settings, timing, share):
    index = Index(**settings)
    assert timing_of(MODEL_SPECS[model], index) is timing
    assert share_of_year(timing, index) == share


def test_a_monthly_value_is_taken_in_the_middle_of_its_month():
    timing = timing_of(MODEL_SPECS["sam"], Index(measures="ssb"), monthly=True)
    shares = share_of_year(timing, Index(), pd.Series([1, 12], dtype="Int64"))
    assert shares == pytest.approx([1 / 24, 23 / 24])


def test_a_power_is_fixed_or_the_index_s_own_or_shared():
    found = [power_of(Index(power=power), "cpue") for power in (0.5, "estimate", "nets")]
    assert found == [0.5, "cpue", "nets"]


def test_a_catchability_block_starts_in_the_year_of_its_break():
    found = [since_break((2010, 2005), year) for year in (2004, 2005, 2009, 2010)]
    assert found == ["", "from 2005", "from 2005", "from 2010"]
