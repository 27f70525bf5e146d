import numpy as np
import pandas as pd
from said import fields_in
from synthetic_fit import YEARS, make_weighed_fit

from stockstan.checks.residuals import Series, residual_summary
from stockstan.checks.verdict import judge
from stockstan.core.language import in_language
from stockstan.models.sampled import Autocorrelation


def rejected(errors, whitened):
    """The share of these series that each test rejects at 5%."""
    tables = (
        pd.DataFrame({"residual": one, "sigma": 1.0, "whitened_residual": white})
        for one, white in zip(errors, whitened, strict=True)
    )
    scores = pd.DataFrame(residual_summary(Series("index", "a", None, rows)) for rows in tables)
    return (scores[["runs_p", "mean_p"]] < 0.05).mean()


def test_errors_that_are_as_correlated_as_the_model_says_raise_no_false_alarms():
    process = Autocorrelation.of(0.6, 1.0 * (np.arange(40) > 0))
    errors = process.coloured(np.random.default_rng(1).standard_normal((400, 40)))
    assert rejected(errors, process.whitened(errors)).between(0.02, 0.08).all()
    assert (rejected(errors, np.full_like(errors, np.nan)) > 0.25).all()
    assert rejected(errors + 1.5, process.whitened(errors + 1.5))["mean_p"] > 0.9


def test_sound_mean_weights_pass_a_check_of_their_own():
    verdict = judge(make_weighed_fit())
    assert verdict.colour == "green"
    assert "Mean weight residuals" in [check.name for check in verdict.checks]


def test_mean_weights_above_the_fit_point_to_growth_and_selectivity():
    found = {c.name: c for c in judge(make_weighed_fit(errors=3 + 0.1 * (-1.0) ** YEARS)).checks}
    assert found["Mean weight residuals"].tone == found["Mean residuals"].tone == "warn"
    finding = found["Mean residuals"].finding
    said = fields_in(finding)
    assert (str(said["name"]), round(said["above"], 2)) == ("Mean weight", 0.3)
    assert "`biology.growth`" in str(finding)
    with in_language("ja"):
        assert "Mean" not in finding.worded()
