"""Could any stock have had this history?"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.checks.check import Check, Result, remedy
from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase, sentences
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import priors_of
from stockstan.models.priors import Prior

# With a sigma_r of 0.6, one year class lifts a stock past 5 K once in 700 years.
_PEAK_OVER_K, _USUAL_OVER_K = 5, 2
_DECADES = 20  # years
_UNLIKELY_YIELD, _IMPOSSIBLE_YIELD = 1.5, 2  # times MSY; chub mackerel's best years give 1.4
# Real year classes differ 10 to 50-fold, and 5 SDs come less than once in a million years.
_RECRUIT_JUMP, _BIOMASS_JUMP = 500, 10  # factors from one year to the next
_ORDINARY_JUMP, _JUMP_SDS = 10, 5
# A start that needs 3 times the first years' F means that the fishery shrank as records began.
_DEPLETED, _FIRST_YEARS, _EARLIER_F = 0.5, 3, 3
_STATED = 0.75  # the prior's share below `_DEPLETED` at which the user has declared it
_MISSED_CATCH = 0.4  # the RMSE of log catch: typically 1.5 times out. Jack mackerel has 0.12.


def plausibility_checks(fit: Assessment) -> Iterator[Check]:
    for check in (_catches, _start, _above_k, _above_msy, _jumps):
        yield from check(fit)


def _catches(fit: Assessment) -> Iterator[Check]:
    name, yearly = marked("Catches"), _yearly_catches(fit)
    if yearly.empty:
        return
    errors = np.log(yearly["estimate"] / yearly["observed"])
    rmse, prior = math.sqrt((errors**2).mean()), priors_of(fit).get("sigma_c")
    declared = prior.a if prior and prior.is_fixed else 0
    text = phrase(
        "The fitted yearly catches miss the reported ones by {rmse:.2f} in logs (RMSE).", rmse=rmse
    )
    if rmse <= max(_MISSED_CATCH, 2 * declared):
        yield Check(name, "pass", text)
        return
    year = errors.abs().idxmax()
    cause = phrase(
        "In {year} the model takes {fitted:number} {unit}, against {reported:number} reported, so "
        "it assesses another fishery. Check that catch, fix `priors.sigma_c` at the catches' real "
        "error, and let F vary.",
        year=year,
        fitted=yearly["estimate"][year],
        reported=yearly["observed"][year],
        unit=phrase(fit.stock.config.units.catch),
    )
    yield Check(name, "fail", remedy(fit, text, cause))


def _start(fit: Assessment) -> Iterator[Check]:
    depletion, before = _parameter(fit, "initial_depletion"), _parameter(fit, "initial_f")
    name, f = marked("Start"), _estimates(fit, "fishing_mortality").head(_FIRST_YEARS)
    if depletion is None or before is None or f.empty:
        return
    scale = _parameter(fit, "initial_numbers_scale") or 1.0
    depletion *= scale
    text = _start_in_words(depletion, scale, before, f)
    if depletion >= _DEPLETED or before <= _EARLIER_F * f.mean():
        yield Check(name, "pass", text)
    elif _declares_depletion(priors_of(fit).get("initial_depletion")):
        advice = phrase(
            "Be sure that fishing was that much heavier, as `priors.initial_depletion` says."
        )
        yield Check(name, "warn", sentences(text, advice))
    else:
        cause = phrase("The first catches show no such fishery.")
        advice = phrase("Say what is known of the start in `priors.initial_depletion`.")
        yield Check(name, "fail", remedy(fit, text, cause, advice))


def _start_in_words(depletion: float, scale: float, before: float, f: pd.Series) -> Message:
    years = {"first": f.index[0], "last": f.index[-1]}
    fields = {"depletion": depletion, "before": before, "f": f.mean(), **years}
    if scale == 1:
        return phrase(
            "The stock starts at {depletion:percent} of its unfished SSB, which takes an earlier "
            "F of {before:rough}; F in {first} to {last} is {f:rough}.",
            **fields,
        )
    return phrase(
        "The stock starts at {depletion:percent} of its unfished SSB. That is {scale:rough} times "
        "what an earlier F of {before:rough} would leave; F in {first} to {last} is {f:rough}.",
        **fields,
        scale=scale,
    )


def _above_k(fit: Assessment) -> Iterator[Check]:
    name, biomass, k = marked("Biomass and K"), _estimates(fit, "biomass"), _point(fit, "k")
    if biomass.empty or not k:  # K is 0 only if MSY is, which has its own check
        return
    ratio = biomass / k
    peak, year = ratio.max(), ratio.idxmax()
    text = phrase("Biomass peaks at {peak:rough} times K, in {year}.", peak=peak, year=year)
    if peak <= _PEAK_OVER_K and ratio.median() <= _USUAL_OVER_K:
        yield Check(name, "pass", text)
        return
    cause = phrase(
        "Its median is {median:rough} times K. K is the unfished level, so the stock and its "
        "reference points cannot both be right.",
        median=ratio.median(),
    )
    yield _against_curve(fit, name, "fail", sentences(text, cause))


def _above_msy(fit: Assessment) -> Iterator[Check]:
    name, msy, produced = marked("Catch and MSY"), _point(fit, "msy"), _sustained_catch(fit)
    # Without recent fishing there is no selectivity, and MSY is 0 for that reason alone.
    if produced.empty or msy is None or (msy == 0 and _point(fit, "f_current") == 0):
        return
    last, most = int(produced.idxmax()), produced.max()
    text = phrase(
        "In its best years, {first} to {last}, the stock gave {catch:number} {unit} a year beyond "
        "what its biomass lost. The equilibrium MSY is {msy:number} {unit}.",
        first=last - _DECADES + 1,
        last=last,
        catch=most,
        msy=msy,
        unit=phrase(fit.stock.config.units.catch),
    )
    if most <= _UNLIKELY_YIELD * msy:
        yield Check(name, "pass", text)
        return
    tone: Result = "fail" if most > _IMPOSSIBLE_YIELD * msy else "warn"
    cause = phrase("That takes decades of recruitment far above the curve, or else a higher MSY.")
    yield _against_curve(fit, name, tone, sentences(text, cause))


def _jumps(fit: Assessment) -> Iterator[Check]:
    name, recruits = marked("Recruitment"), _changes(fit, "recruits").abs()
    if recruits.empty or recruits.max() == 0:  # some methods assume that it is constant
        return
    faults = []
    if recruits.max() > _greatest_jump(fit):
        faults.append(phrase("Recruitment changes {recruits}.", recruits=_fold(recruits)))
    if (biomass := _changes(fit, "biomass")).max() > math.log(_BIOMASS_JUMP):
        faults.append(phrase("Biomass grows {biomass}.", biomass=_fold(biomass)))
    if not faults:
        yield Check(
            name,
            "pass",
            phrase("Recruitment changes at most {recruits}.", recruits=_fold(recruits)),
        )
        return
    cause = phrase(
        "That is no natural swing: the model makes or removes fish to match something. Check the "
        "catches and indices of those years for a wrong unit or a partial record."
    )
    yield Check(name, "fail", remedy(fit, *faults, cause))


def _against_curve(fit: Assessment, name: str, tone: Result, cause: Message) -> Check:
    """A curve that was chosen for one regime of recruitment need not explain the others."""
    recruitment = fit.stock.config.recruitment
    if recruitment.years is not None:
        advice = phrase(
            "The curve is for `recruitment.years` only: be sure that their regime will last."
        )
        return Check(name, "warn", sentences(cause, advice))
    fixed = phrase("Check `recruitment.fixed` and its units.") if recruitment.fixed else None
    advice = phrase("Check the units, natural mortality and growth, and look for an odd catch.")
    return Check(name, tone, remedy(fit, cause, fixed, advice))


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


def _fold(changes: pd.Series) -> Message:
    year, fold = int(changes.idxmax()), math.exp(changes.max())
    return phrase("{fold:rough}-fold from {first} to {last}", fold=fold, first=year - 1, last=year)


def _estimates(fit: Assessment, quantity: str) -> pd.Series:
    values = fit.series(quantity)["estimate"].astype(float)
    return values[np.isfinite(values)].sort_index()


def _parameter(fit: Assessment, name: str) -> float | None:
    return fit.parameters[name]["estimate"] if name in fit.parameters else None


def _point(fit: Assessment, name: str) -> float | None:
    return fit.reference_points[name]["estimate"] if name in fit.reference_points else None
