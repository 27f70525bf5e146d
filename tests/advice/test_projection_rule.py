import numpy as np
from aged_stocks import seabream
from numpy.testing import assert_allclose

from stockstan.advice.projection import share_of_target
from stockstan.advice.tables import by_year
from stockstan.workflows.advice import advise_again


def test_the_share_is_a_line_from_the_ban_to_the_limit():
    ssb = [0, 1400, 3300, 5200, 9000, 20_000]
    assert share_of_target(ssb, 9000, 1400).tolist() == [0, 0, 0.25, 0.5, 1, 1]


def test_each_run_has_its_own_levels():
    assert share_of_target([50, 50, 50], [100, 60, 40], [0, 20, 10]).tolist() == [0.5, 0.75, 1]


def test_a_ban_at_the_limit_is_a_step():
    assert share_of_target([0, 99, 100, 101], 100, 100).tolist() == [0, 0, 1, 1]


def noise_free(limit, ban):
    """The SSB of 2026 is the same in every run, since its fish were all born by 2024."""
    rule = {"f_target": 0.4, "ssb_target": 1, "ssb_limit": limit, "ssb_ban": ban, "beta": 0.5}
    settings = {"projection": {"rule": rule, "betas": [], "runs": 1, "years": 8}}
    advice = advise_again(seabream(), settings | {"reference_points.msy": "deterministic"})
    quantities = ("ssb", "fishing_mortality")
    return advice, *(by_year(advice.projection, q).loc["beta 0.5"] for q in quantities)


def test_a_projection_climbs_the_slope_as_the_stock_recovers():
    _, ssb, f = noise_free(limit=30_000, ban=10_000)
    shares = np.minimum((ssb[1:] - 10_000) / 20_000, 1)
    assert shares.min() < 0.3
    assert shares.max() == 1
    assert_allclose(f[1:], 0.5 * 0.4 * shares)
    assert_allclose(f[2025], seabream().reference_points["f_current"]["estimate"])


def test_below_the_ban_the_abc_is_zero_until_the_stock_is_back():
    advice, ssb, f = noise_free(limit=30_000, ban=20_000)
    assert advice.abc["estimate"] == 0
    assert ((f[1:] > 0) == (ssb[1:] > 20_000)).all()
    assert f.iloc[-1] > 0
