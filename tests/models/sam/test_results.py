import numpy as np
import pytest
from saved_fits import saved

from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.results import forecast_of


def test_the_interval_of_next_years_recruits_holds_their_process_error():
    posterior = Posterior.of(saved("sam"))[np.zeros(4000, int)]  # one stock, known exactly
    recruits, sd = forecast_of(posterior)["recruits"], posterior.values["sigma_r"][0]
    history = posterior.history
    median = history.recruiting.curve.recruits(history.ssb[:, -1])[0]
    assert recruits["estimate"] == pytest.approx(median)
    ends = np.log([recruits["lower"] / median, recruits["upper"] / median])
    assert ends == pytest.approx([-1.96 * sd, 1.96 * sd], rel=0.06)
