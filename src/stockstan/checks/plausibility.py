"""Could any stock have had this history? docs/report.md gives the reason for each limit."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.checks.check import Check, Result, remedy
from stockstan.formats import number, percent
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import priors_of
from stockstan.models.priors import Prior

_PEAK_OVER_K, _USUAL_OVER_K = 5, 2
_DECADES = 20  # years
_DOUBTFUL_YIELD, _IMPOSSIBLE_YIELD = 1.5, 2  # times MSY
_RECRUIT_JUMP, _BIOMASS_JUMP = 500, 10  # factors from one year to the next
_ORDINARY_JUMP, _JUMP_SDS = 10, 5
_DEPLETED, _FIRST_YEARS, _EARLIER_F = 0.5, 3, 3
_STATED = 0.75  # the prior's share below `_DEPLETED` at which the user has declared it
_MISSED_CATCH = 0.4  # the RMSE of the log yearly catch

_CHECK_INPUTS = "Check the units, natural mortality and growth, and look for an odd catch."


def plausibility_checks(fit: Assessment) -> Iterator[Check]:
    for check in (_catches, _start, _above_k, _above_msy, _jumps):
        yield from check(fit)


def _catches(fit: Assessment) -> Iterator[Check]:
    yearly = _yearly_catches(fit)
    if yearly.empty:
        return
    errors = np.log(yearly["estimate"] / yearly["observed"])
    rmse, prior = math.sqrt((errors**2).mean()), priors_of(fit).get("sigma_c")
    declared = prior.a if prior and prior.is_fixed else 0
    text = f"The fitted yearly catches miss the reported ones by {rmse:.2f} in logs (RMSE)."
    if rmse <= max(_MISSED_CATCH, 2 * declared):
        yield Check("Catches", "pass", text)
        return
    year, unit = errors.abs().idxmax(), fit.stock.config.units.catch
    cause = (
        f"{text} In {year} the model takes {number(yearly['estimate'][year])} {unit}, against "
        f"{number(yearly['observed'][year])} reported, so it assesses another fishery."
    )
    advice = "Check that catch, fix `priors.sigma_c` at the catches' real error, and let F vary."
    yield Check("Catches", "fail", f"{cause} {remedy(fit, advice)}")


def _start(fit: Assessment) -> Iterator[Check]:
    depletion, before = _parameter(fit, "initial_depletion"), _parameter(fit, "initial_f")
    f = _estimates(fit, "fishing_mortality").head(_FIRST_YEARS)
    if depletion is None or before is None or f.empty:
        return
    scale = _parameter(fit, "initial_numbers_scale") or 1.0
    depletion *= scale
    text = (
        f"The stock starts at {percent(depletion)} of its unfished SSB, which takes an earlier F "
        f"of {number(before, 2)}; F in {f.index[0]} to {f.index[-1]} is {number(f.mean(), 2)}."
    )
    if scale != 1:
        text = (
            f"The stock starts at {percent(depletion)} of its unfished SSB. That is "
            f"{number(scale, 2)} times what an earlier F of {number(before, 2)} would leave; F in "
            f"{f.index[0]} to {f.index[-1]} is {number(f.mean(), 2)}."
        )
    if depletion >= _DEPLETED or before <= _EARLIER_F * f.mean():
        yield Check("Start", "pass", text)
    elif _declares_depletion(priors_of(fit).get("initial_depletion")):
        advice = "Be sure that fishing was that much heavier, as `priors.initial_depletion` says."
        yield Check("Start", "warn", f"{text} {advice}")
    else:
        cause = "The first catches show no such fishery."
        advice = "Say what is known of the start in `priors.initial_depletion`."
        yield Check("Start", "fail", f"{text} {cause} {remedy(fit, advice)}")


def _above_k(fit: Assessment) -> Iterator[Check]:
    name, biomass, k = "Biomass and K", _estimates(fit, "biomass"), _point(fit, "k")
    if biomass.empty or not k:  # K is 0 only if MSY is, which has its own check
        return
    ratio = biomass / k
    text = f"Biomass peaks at {number(ratio.max(), 2)} times K, in {ratio.idxmax()}"
    if ratio.max() <= _PEAK_OVER_K and ratio.median() <= _USUAL_OVER_K:
        yield Check(name, "pass", f"{text}.")
        return
    cause = (
        f"{text}, and its median is {number(ratio.median(), 2)} times K. K is the unfished level, "
        "so the stock and its reference points cannot both be right."
    )
    yield _against_curve(fit, name, "fail", cause)


def _above_msy(fit: Assessment) -> Iterator[Check]:
    name, msy, unit = "Catch and MSY", _point(fit, "msy"), fit.stock.config.units.catch
    produced = _sustained_catch(fit)
    # Without recent fishing there is no selectivity, and MSY is 0 for that reason alone.
    if produced.empty or msy is None or (msy == 0 and _point(fit, "f_current") == 0):
        return
    last, most = int(produced.idxmax()), produced.max()
    text = (
        f"In its best years, {last - _DECADES + 1} to {last}, the stock gave {number(most)} "
        f"{unit} a year beyond what its biomass lost. MSY is {number(msy)} {unit}."
    )
    if most <= _DOUBTFUL_YIELD * msy:
        yield Check(name, "pass", text)
        return
    tone: Result = "fail" if most > _IMPOSSIBLE_YIELD * msy else "warn"
    cause = f"{text} That takes decades of recruitment far above the curve, or else a higher MSY."
    yield _against_curve(fit, name, tone, cause)


def _jumps(fit: Assessment) -> Iterator[Check]:
    name, recruits = "Recruitment", _changes(fit, "recruits").abs()
    if recruits.empty or recruits.max() == 0:  # some methods assume that it is constant
        return
    text = f"Recruitment changes at most {_fold(recruits)}."
    faults = []
    if recruits.max() > _greatest_jump(fit):
        faults.append(f"Recruitment changes {_fold(recruits)}.")
    if (biomass := _changes(fit, "biomass")).max() > math.log(_BIOMASS_JUMP):
        faults.append(f"Biomass grows {_fold(biomass)}.")
    if not faults:
        yield Check(name, "pass", text)
        return
    cause = "That is no natural swing: the model makes or removes fish to match something."
    advice = "Check the catches and indices of those years for a wrong unit or a partial record."
    yield Check(name, "fail", " ".join([*faults, cause, remedy(fit, advice)]))


def _against_curve(fit: Assessment, name: str, tone: Result, cause: str) -> Check:
    """A curve that was chosen for one regime of recruitment need not explain the others."""
    recruitment = fit.stock.config.recruitment
    if recruitment.years is not None:
        advice = "The curve is for `recruitment.years` only: be sure that their regime will last."
        return Check(name, "warn", f"{cause} {advice}")
    advice = "Check `recruitment.fixed` and its units. " if recruitment.fixed else ""
    return Check(name, tone, f"{cause} {remedy(fit, advice + _CHECK_INPUTS)}")


def _yearly_catches(fit: Assessment) -> pd.DataFrame:
    """`observed` and `estimate` by year. A catch at age is often poorly known, and is left out."""
    rows = fit.tables.get("observations")
    if rows is None:
        return pd.DataFrame()
    totals = rows[(rows["kind"] == "catch") & rows["age"].isna()]
    return totals.groupby("year")[["observed", "estimate"]].sum()


def _declares_depletion(prior: Prior | None) -> bool:
    if prior is None:
        return False
    if prior.is_fixed:
        return True
    levels = np.linspace(prior.lower, min(prior.upper, 1), 1001)[1:-1]
    log_density = prior.log_density(levels)
    weights = np.exp(log_density - log_density.max())
    # A log-uniform prior has most of its weight low down, but is chosen to say nothing.
    vague = prior.family == "loguniform" and prior.upper > _DEPLETED
    return not vague and weights[levels < _DEPLETED].sum() > _STATED * weights.sum()


def _sustained_catch(fit: Assessment) -> pd.Series:
    """The mean catch of the decades to each year, less the part that ran the biomass down."""
    catch, biomass = _estimates(fit, "catch"), _estimates(fit, "biomass")
    if catch.empty or biomass.empty:
        return pd.Series(dtype=float)
    # Biomass is counted before the year's catch, and the last year has no next one.
    lost = biomass.shift(_DECADES - 1) - biomass.shift(-1).fillna(biomass)
    return ((catch.rolling(_DECADES).sum() - lost.clip(lower=0)) / _DECADES).dropna()


def _greatest_jump(fit: Assessment) -> float:
    """In logs. Where recruitment has an SD in the model, a jump must be possible under it too."""
    greatest, sigma = math.log(_RECRUIT_JUMP), _parameter(fit, "sigma_r")
    if sigma is None or not (fit.method == "ml" or "sigma_r" in priors_of(fit)):
        return greatest
    return min(greatest, max(math.log(_ORDINARY_JUMP), _JUMP_SDS * math.sqrt(2) * sigma))


def _changes(fit: Assessment, quantity: str) -> pd.Series:
    """The change in the logarithm since the year before."""
    values = _estimates(fit, quantity)
    logs = np.log(values[values > 0])
    return (logs - logs.set_axis(logs.index + 1)).dropna()


def _fold(changes: pd.Series) -> str:
    year = int(changes.idxmax())
    return f"{number(math.exp(changes.max()), 2)}-fold from {year - 1} to {year}"


def _estimates(fit: Assessment, quantity: str) -> pd.Series:
    values = fit.series(quantity)["estimate"].astype(float)
    return values[np.isfinite(values)].sort_index()


def _parameter(fit: Assessment, name: str) -> float | None:
    return fit.parameters[name]["estimate"] if name in fit.parameters else None


def _point(fit: Assessment, name: str) -> float | None:
    return fit.reference_points[name]["estimate"] if name in fit.reference_points else None
