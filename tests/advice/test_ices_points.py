"""Each definition of ICES's points, on a stock without noise, whose long run is its equilibrium."""

from functools import cache

import numpy as np
import pytest
from aged_stocks import estimates
from ices_stocks import ADOPTED, BREAK, advised, equilibrium
from said import about, topics
from scipy.optimize import brentq, minimize_scalar

from stockstan.advice.ices_points import f_at_risk, peak_of

STEADY = {"runs": 10, "curves": "hockey_stick", "f_cv": 0, "selectivity_years": "2010-2019"}


@cache
def found(**points):
    return advised(STEADY | points)


def leaving(ssb):
    return brentq(lambda f: equilibrium(f)[0] - ssb, 0, 2)


def best():
    return minimize_scalar(lambda f: -equilibrium(f)[1], bounds=(0.05, leaving(BREAK))).x


def test_blim_is_the_break_point_and_bpa_follows_from_it():
    points = estimates(
        advised(
            ADOPTED | {"blim": "break_point", "btrigger": "bpa", "sigma_ssb": 0.3}
        ).reference_points
    )
    assert points["blim"] == pytest.approx(BREAK, rel=1e-3)
    assert points["bpa"] == points["msy_btrigger"] == pytest.approx(BREAK * 1.638, rel=1e-3)


def test_a_break_point_at_the_end_of_the_data_is_warned_of():
    advice = advised(
        ADOPTED | {"blim": "break_point", "btrigger": "bpa", "recruitment_years": "2001-2006"}
    )
    assert "doubtful_blim" in topics(advice.warnings)
    assert "doubtful_blim" not in topics(found(blim="break_point").warnings)


def test_fmsy_and_its_range_are_those_of_the_landings():
    points, most = estimates(found(blim=420).reference_points), equilibrium(best())[1]
    assert points["f_msy"] == points["f_msy_uncapped"] == pytest.approx(best(), rel=0.01)
    assert points["landings_at_f_msy"] == pytest.approx(most, rel=1e-3)
    lower = brentq(lambda f: equilibrium(f)[1] - 0.95 * most, 0, best())
    upper = brentq(lambda f: equilibrium(f)[1] - 0.95 * most, best(), 2)
    assert points["f_msy_lower"] == pytest.approx(lower, rel=0.01)
    assert points["f_msy_upper"] == pytest.approx(upper, rel=0.01)


def test_flim_leaves_blim_and_fpa_does_so_with_the_trigger():
    points = estimates(found(blim=420).reference_points)
    assert points["f_lim"] == pytest.approx(leaving(420), rel=2e-3)
    # At Blim the trigger cuts the target to Blim / Btrigger of itself.
    assert points["f_p05"] == pytest.approx(leaving(420) * np.exp(1.645 * 0.2), rel=2e-3)


def test_fpa_caps_fmsy_and_its_range():
    advice = found(blim=1000, btrigger=1000)
    points = estimates(advice.reference_points)
    assert points["f_msy"] == points["f_msy_upper"] == pytest.approx(leaving(1000), rel=2e-3)
    assert about(advice.notes, "capped")["f"] == pytest.approx(best(), rel=0.01)


def test_the_percentile_is_the_trigger_only_if_it_is_above_bpa():
    low, high = (
        estimates(found(blim=x, btrigger="percentile").reference_points) for x in (200, 900)
    )
    assert low["msy_btrigger"] == pytest.approx(equilibrium(low["f_msy_uncapped"])[0], rel=1e-3)
    assert high["msy_btrigger"] == high["bpa"] > high["ssb_p05"]


def test_the_percentile_is_warned_of_while_f_is_above_fmsy():
    said = about(found(blim=200, btrigger="percentile").warnings, "early_percentile")
    assert str(said["years"]) == "2017-2019"


def test_errors_in_f_lower_fpa_but_not_flim_or_the_percentile():
    points = estimates(found(blim=420, f_cv=0.3).reference_points)
    assert points["f_lim"] == pytest.approx(leaving(420), rel=2e-3)
    assert points["ssb_p05"] == pytest.approx(equilibrium(points["f_msy_uncapped"])[0], rel=1e-3)
    assert points["f_p05"] < 0.8 * found(blim=420).reference_points["f_p05"]["estimate"]


def test_a_blim_above_the_unfished_stock_allows_no_fishing():
    advice = found(blim=1.1 * equilibrium(0)[0])
    assert "no_safe_f" in topics(advice.warnings)
    assert advice.reference_points["f_msy"]["estimate"] == advice.abc["estimate"] == 0


@pytest.mark.parametrize("scale", [0.03, 0.3, 2])
def test_the_peak_is_found_at_any_scale_of_f_and_through_noise(scale):
    rng = np.random.default_rng(1)
    peak = peak_of(lambda f: f * np.exp(-f / scale) * rng.normal(1, 0.0005), 8)
    # x exp(1 - x) is 0.95 at these two.
    assert np.array(peak) / scale == pytest.approx([1, 0.7129, 1.3554], rel=0.015)


def test_landings_that_never_fall_have_no_peak():
    peak = peak_of(lambda f: 1 - np.exp(-f), 5)
    assert (peak.f, peak.upper) == (np.inf, np.inf)
    assert peak.lower == pytest.approx(-np.log(1 - 0.95 * (1 - np.exp(-5))), rel=0.01)


def test_a_stock_that_collapses_at_a_low_f_still_has_its_peak():
    assert peak_of(lambda f: max(f * (0.1 - f), 0), 8).f == pytest.approx(0.05, rel=0.02)


def test_the_risk_is_a_share_of_the_pooled_ssbs():
    def ssb(f):
        return np.linspace(100, 200, 101) * np.exp(-f)

    assert f_at_risk(ssb, 50, 0.05, 5) == pytest.approx(np.log(105 / 50), rel=1e-3)
    assert f_at_risk(ssb, 50, 0.5, 5) == pytest.approx(np.log(150 / 50), rel=1e-3)
    assert (f_at_risk(ssb, 110, 0.05, 5), f_at_risk(ssb, 50, 0.05, 0.5)) == (0, np.inf)
