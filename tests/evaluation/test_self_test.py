from dataclasses import replace

import pytest
from refitting import evaluation_of

from stockstan.evaluation import self_test
from stockstan.evaluation.jobs import stock_key
from stockstan.evaluation.result import Refit


def test_more_replicates_keep_the_earlier_ones(seabream_base):
    two, three = (
        [stock_key(replicate.stock) for replicate in self_test.simulate(seabream_base, n)]
        for n in (2, 3)
    )
    assert two == three[:2]
    assert len(set(three)) == 3


def test_bias_and_coverage_of_fits_with_known_errors(seabream_base):
    def fit_times(factor, converged=True):
        estimate = factor * seabream_base.timeseries["estimate"]
        series = seabream_base.timeseries.assign(
            estimate=estimate, lower=0.85 * estimate, upper=1.15 * estimate
        )
        return Refit.of("fit", replace(seabream_base, timeseries=series, converged=converged))

    refits = [fit_times(1.1), fit_times(1.3), fit_times(50, converged=False)]
    evaluation = self_test.summarise(seabream_base, self_test.simulate(seabream_base, 3), refits)
    expected = {"bias": 0.2, "bias_se": 0.1, "coverage": 0.5, "replicates": 2}
    expected |= {"last_year_bias": 0.2, "last_year_coverage": 0.5}
    assert evaluation.summary["quantities"]["ssb"] == pytest.approx(expected)
    assert len(evaluation.warnings) == 1


def test_the_vpa_recovers_its_own_stock(seabream_stock, tmp_path):
    evaluation = evaluation_of(seabream_stock, tmp_path, replicates=5)
    biomass = evaluation.tables["self_test_replicates"].query("quantity == 'biomass'")
    error = biomass.groupby("year")["relative_error"].std()
    assert abs(evaluation.summary["quantities"]["biomass"]["bias"]) < 0.03
    assert error[1986] < 0.001 < error[2024]  # a VPA converges backwards
