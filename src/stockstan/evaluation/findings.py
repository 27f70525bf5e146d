"""Everything that can be checked from one fit, without fitting again."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.checks.data_fit import Tested, tested_series
from stockstan.checks.innovations import Innovations, tested_innovations
from stockstan.checks.verdict import Verdict, judge
from stockstan.engines.diagnostics import ess, rhat
from stockstan.evaluation.loo import pointwise_loo
from stockstan.evaluation.power_scaling import power_scaling
from stockstan.models.assessment import INTERVAL, Assessment
from stockstan.models.parameters import Scalar, headline_draws, parameter_draws


@dataclass(frozen=True)
class Findings:
    fit: Assessment
    tested: list[Tested]  # each series, with its residual and predictive checks
    scalars: list[Scalar]  # of a sampled fit: its headline quantities, then its parameters
    mixing: pd.DataFrame  # a row a scalar
    loo: pd.DataFrame | None
    power_scaling: pd.DataFrame | None
    innovations: list[Innovations]
    verdict: Verdict


def examine(fit: Assessment, verdict: Verdict | None = None) -> Findings:
    """Give the fit's `verdict` if it is already known."""
    scalars = [*headline_draws(fit), *parameter_draws(fit)] if is_sampled(fit) else []
    return Findings(
        fit=fit,
        tested=tested_series(fit),
        scalars=scalars,
        mixing=pd.DataFrame([_mixing(scalar) for scalar in scalars]),
        loo=pointwise_loo(fit),
        power_scaling=power_scaling(fit, scalars),
        innovations=tested_innovations(fit),
        verdict=verdict or judge(fit),
    )


def is_sampled(fit: Assessment) -> bool:
    """Are the draws a posterior, and not replicates of a bootstrap or of a maximum?"""
    return fit.draws is not None and "sample_stats" in fit.draws.children


def _mixing(scalar: Scalar) -> dict[str, str | float]:
    """A row of ArviZ's summary. Its array interface takes a fraction of the time of `summary`."""
    from arviz_stats.base import array_stats  # slow to import, and a VPA does not need it

    draws, sd = scalar.draws, scalar.draws.std(ddof=1)
    lower, upper = np.quantile(draws, INTERVAL)
    with np.errstate(all="ignore"):
        return {
            "quantity": scalar.label,
            "mean": draws.mean(),
            "sd": sd,
            "lower": lower,
            "upper": upper,
            "mcse_mean": sd * float(array_stats.mcse(draws / sd)),
            "ess_bulk": float(ess(draws)),
            "ess_tail": float(ess(draws, "tail")),
            "r_hat": float(rhat(draws)),
        }
