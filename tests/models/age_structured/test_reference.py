from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from stockstan.biology.per_recruit import per_recruit, unfished_spr
from stockstan.models.age_structured import reference


def test_f_at_a_given_spr_and_f01(make_history):
    history = make_history()
    points, schedule = reference.reference_points(history), history.biology.recent

    def at(f):
        return per_recruit(schedule, history.selectivity, f / history.mean_f(history.selectivity))

    assert_allclose(at(points["f_spr40"]).ssb / unfished_spr(schedule), 0.4, rtol=1e-6)
    rise = at(points["f_0_1"] + 1e-5).catch - at(points["f_0_1"]).catch
    assert_allclose(rise / at(np.full(3, 1e-5)).catch, 0.1, rtol=1e-3)


def test_each_years_kobe_ratio_uses_its_own_selectivity(make_history):
    history = make_history()
    status = reference.status_by_year(history, reference.reference_points(history))
    like_2002 = replace(history, f=np.repeat(history.f[:, 2:3], 8, axis=1))
    points = reference.reference_points(like_2002)
    assert_allclose(status["f_over_f_msy"][:, 2], points["f_current"] / points["f_msy"], rtol=1e-4)
    assert_allclose(
        status["b_over_b_msy"][:, 2], history.biomass[:, 2] / points["b_msy"], rtol=1e-4
    )


def test_both_f_ratios_agree_when_selectivity_is_constant(make_history):
    history = make_history()
    history = replace(history, f=history.f[:, :1] * np.linspace(0, 2, 8)[:, None])
    status = reference.status_by_year(history, reference.reference_points(history))
    assert_allclose(status["f_over_f_msy"], status["f_over_f_msy_spr"], rtol=1e-4)
    assert (status["f_over_f_msy"][:, 0] == 0).all()
    assert np.isfinite(status["b_over_b_msy"]).all()


def test_draws_do_not_depend_on_the_blocks_they_are_solved_in(make_history):
    history = make_history()
    many = history[np.arange(1203) % 3]
    few, lots = (
        reference.status_by_year(h, reference.reference_points(h)) for h in (history, many)
    )
    for name, values in few.items():
        assert_allclose(lots[name][-3:], values)


def test_fmsy_at_the_edge_of_collapse_is_a_warning_only_if_the_advice_must_use_it(make_history):
    history = make_history("hockey_stick")
    weak = replace(history.recruiting.curve, slope=history.recruiting.curve.slope / 2.5)
    history = replace(history, recruiting=replace(history.recruiting, curve=weak))
    for msy, severity in ((None, "note"), ("deterministic", "warning")):
        points = history.config.reference_points.model_copy(update={"msy": msy})
        own = replace(
            history, config=history.config.model_copy(update={"reference_points": points})
        )
        (said,) = reference.reference_warnings(own, reference.reference_points(own))
        assert (said.topic, said.severity) == ("f_msy_at_collapse", severity)
