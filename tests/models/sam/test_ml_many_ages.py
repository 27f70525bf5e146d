"""Two simulated stocks of 25 years, with 8 and 32 ages and a survey by age."""

from pathlib import Path

import pytest
import stanli

import stockstan

FOLDER = Path(__file__).parents[2] / "faults" / "sam_ml_many_ages"
# The log likelihood, and the last SSB with its interval, by careful differences of the whole band.
EXPECTED = {
    "config.yaml": (-116.614309, [200704.7, 164932.1, 244236.1]),
    "ages_32.yaml": (-338.136057, [369251.8, 296360.0, 460071.9]),
}


def test_four_times_the_ages_give_the_right_fit_from_about_four_times_the_gradients(monkeypatch):
    gradients, evaluate = dict.fromkeys(EXPECTED, 0), stanli.Model.log_prob_grad

    def counted(model, point):
        gradients[config] += 1
        return evaluate(model, point)

    monkeypatch.setattr(stanli.Model, "log_prob_grad", counted)
    for config, (log_likelihood, ssb) in EXPECTED.items():
        fit = stockstan.fit(FOLDER / config)
        found = fit._assessment
        assert fit.verdict == "green"
        assert found.diagnostics["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-5)
        assert found.series("ssb").iloc[-1].tolist() == pytest.approx(ssb, rel=1e-4)
    assert gradients["ages_32.yaml"] < 4.5 * gradients["config.yaml"]
