from functools import partial

import numpy as np
import pytest
from matplotlib.path import Path
from synthetic_fit import make_fit

from stockstan.report.fit.productivity import kobe


def test_kobe_shares_count_every_draw_even_an_infinite_one(draw):
    b = np.repeat([0.5, 0.5, 2, 2], [40, 80, 120, 160])
    f = np.repeat([np.inf, 0.5, 2, 0.5], [40, 80, 120, 160])
    fit = make_fit(yearly={"b_ratio": np.tile(b[:, None], 30), "f_ratio": np.tile(f[:, None], 30)})
    ax = draw(partial(kobe, fit))
    corners = {(text.get_ha(), text.get_va()): text.get_text() for text in ax.texts[:4]}
    assert corners == {
        ("left", "top"): "10%",
        ("left", "bottom"): "20%",
        ("right", "top"): "30%",
        ("right", "bottom"): "40%",
    }
    assert np.isfinite(ax.get_ylim()).all()


@pytest.mark.parametrize("slope", [-1, 0, 1])
def test_a_year_is_written_clear_of_the_kobe_track(draw, slope):
    step = np.tile(np.linspace(-0.4, 0.4, 30), (400, 1))
    ax = draw(partial(kobe, make_fit(yearly={"b_ratio": 1 + step, "f_ratio": 1 + slope * step})))
    track = Path(ax.transData.transform([(0.6, 1 - 0.4 * slope), (1.4, 1 + 0.4 * slope)]))
    years = [text for text in ax.texts if text.get_text().isdigit()]
    assert [text.get_text() for text in years] == ["2020", "1991", "2000", "2010"]
    assert not any(track.intersects_bbox(text.get_window_extent(), filled=False) for text in years)
