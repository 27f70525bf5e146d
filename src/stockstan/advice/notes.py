"""What the advice assumed, and reasons to doubt it."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from stockstan.advice.projection import Projector, Scenario
from stockstan.advice.settings import has_curve
from stockstan.advice.tables import catch_options
from stockstan.checks.scale import scale_checks
from stockstan.formats import number, percent
from stockstan.inputs.schema.advice import ResampledRecruits
from stockstan.models.assessment import Assessment
from stockstan.models.resampling import RECENT_YEARS

_OTHER_CATCHES = 1.25  # fits whose catches are typically this far apart are hardly of one stock


def scale_warnings(projector: Projector) -> Iterator[str]:
    for check in scale_checks(projector.fit):
        if check.tone == "warn":
            yield f"The advised catches depend on the priors. {check.finding}"


def skew_warnings(mean: float, median: float) -> Iterator[str]:
    if mean > 1.2 * median:
        yield (
            "The ABC is a mean, raised by a minority of runs with a large stock: the median "
            f"run's catch is only {median / mean:.0%} of it."
        )


def target_warnings(projector: Projector, projection: pd.DataFrame) -> Iterator[str]:
    """Catches that the stock cannot give, and SSBs that no F leaves."""
    first_year, settings = projector.first_year, projector.settings
    short = projection.query("quantity == 'p_catch_taken' and estimate < 0.95")
    shared = short["year"].isin(projector.known_catches) & (short["year"] <= first_year)
    for row in short[shared].drop_duplicates("year").itertuples():
        yield f"The stock cannot give the known catch of {row.year} in {_failing(row)}."
    for scenario, rows in short[~shared].groupby("scenario", sort=False):
        first, worst = rows.iloc[0], rows.loc[rows["estimate"].idxmin()]
        earlier = f", and already in {percent(1 - first.estimate)} in {first.year}"
        yield (
            f"Under {scenario}, the stock cannot give that catch in {_failing(worst)} in "
            f"{worst.year}{earlier if first.year < worst.year else ''}."
        )
    for row in catch_options(projection, first_year).itertuples() if settings.options else ():
        wanted = settings.options[row.option].next_ssb
        if wanted is not None and abs(row.next_ssb / wanted - 1) > 1e-3:
            effort = "no" if row.next_ssb < wanted else "the heaviest"
            yield (
                f"Option {row.option} is out of reach: even {effort} fishing leaves a median SSB "
                f"of {number(row.next_ssb)} in {first_year + 1}."
            )
    if first_year in (*projector.known_catches, *settings.known_f):
        yield f"The fishing of {first_year} is given as known, so its catch is not the rule's."


def closure_warnings(projector: Projector) -> Iterator[str]:
    """No percentage lets a catch rise from 0."""
    rule = projector.settings.rule
    if rule.catch_change is None or rule.catch_change.up is None:
        return
    shut = {
        year.year: np.mean((year.harvest.catch == 0) & (year.free_catch > 0))
        for year in projector.run(Scenario(rule.beta))
        if year.free_catch is not None
    }
    if any(shut.values()):
        worst = max(shut, key=lambda year: shut[year])
        yield (
            f"After a year without a catch, `rule.catch_change.up` keeps the catch at 0: in "
            f"{percent(shut[worst])} of the runs in {worst}, although the rule allows fishing. "
            "Give the limit `years` that leave out the reopening."
        )


def _failing(row: pd.Series) -> str:
    return f"{percent(1 - row.estimate)} of the runs"


def other_stock_warnings(fits: Mapping[str, Assessment]) -> Iterator[str]:
    catches = {name: fit.series("catch")["estimate"] for name, fit in fits.items()}
    for one, other in combinations(catches, 2):
        ratio = (catches[one] / catches[other]).replace([0, np.inf], np.nan).median()
        if not 1 / _OTHER_CATCHES < ratio < _OTHER_CATCHES:
            yield (
                f"The past catches of {one} are typically {number(ratio)} times those of {other}. "
                "Pool only fits of one stock."
            )


def notes_on(projector: Projector) -> Iterator[str]:
    simulations, fit = projector.simulations, projector.fit
    yield from _interim(projector)
    yield from _limited_change(projector)
    if simulations.draws == 1:
        yield (
            "Every run starts from the point estimate: the intervals and probabilities hold the "
            "variation of future recruitment, and no uncertainty of the assessment."
        )
    elif fit.stock.config.sampler.method == "ml":
        yield (
            "The runs differ in the present stock and in future errors. Parameters keep their "
            "estimates, so doubt about them, and about MSY, is not in the probabilities."
        )
    yield from _recruits(projector)
    yield from _carried_deviation(projector)
    yield from _other_msy(projector)
    if projector.hatchery > 0:
        yield (
            f"Hatchery fish add {projector.hatchery:,.5g} ({fit.stock.config.units.numbers}) a "
            "year. The reference points leave them out, as do the scenarios without them from "
            f"{projector.first_year}."
        )
        if "hatchery" not in fit.tables:
            yield "The fitted recruitment already holds any past hatchery fish."


def _interim(projector: Projector) -> Iterator[str]:
    settings, config = projector.settings, projector.stock.config
    known = {year: f"F, {f:g}" for year, f in settings.known_f.items()}
    known |= {
        y: f"catch, {number(c)} {config.units.catch}" for y, c in projector.known_catches.items()
    }
    if config.fishing.next_year_catch:
        known[projector.years[0]] += ", from `fishing.next_year_catch`"
    yield from (f"{year}: every scenario has the known {known[year]}." for year in sorted(known))
    waiting = [str(y) for y in projector.years if y < projector.first_year and y not in known]
    if settings.fishing == "random_walk":
        yield 'F at age goes on with its random walk. "current F" leaves that walk unscaled.'
    elif waiting:
        yield (
            f"{', '.join(waiting)}: fished at current F, the mean of the last "
            f"{settings.current_f_years} years with a catch."
        )


def _limited_change(projector: Projector) -> Iterator[str]:
    rule, unit = projector.settings.rule, projector.stock.config.units.catch
    if rule.catch_change is None:
        return
    year = projector.year_of(Scenario(rule.beta), projector.first_year)
    if year.free_catch is not None and (moved := year.harvest.catch != year.free_catch).any():
        yield (
            f"`rule.catch_change` sets the catch of {year.year} in {percent(moved.mean())} of the "
            f"runs. Without it the ABC would be {number(year.free_catch.mean())} {unit}."
        )


def _recruits(projector: Projector) -> Iterator[str]:
    stock, settings = projector.stock, projector.settings
    walks = stock.config.curve == "random_walk"
    if isinstance(settings.recruits, ResampledRecruits):
        yield f"Future recruits are drawn from those of {settings.recruits.resample.to_yaml()}."
    elif walks and settings.recruits is None:
        yield f"Future recruits are drawn from those of the last {RECENT_YEARS} years with a catch."
    elif walks:
        yield "Recruits go on with their random walk, whose mean grows every year: use the medians."
    if settings.recruitment_errors != "lognormal":
        newest = ", the newest first" * (settings.recruitment_errors == "backward")
        yield f"Future recruitment errors are drawn from the past residuals{newest}."
    if isinstance(settings.recruits, ResampledRecruits) or not has_curve(stock):
        yield (
            f"Without {'the' if has_curve(stock) else 'a'} stock-recruit curve, future recruitment "
            "does not fall with SSB: the later years understate the risk of heavy fishing."
        )


def _carried_deviation(projector: Projector) -> Iterator[str]:
    correlation = projector.fit.parameters.get("recruitment_correlation")
    if correlation and not isinstance(projector.settings.recruits, ResampledRecruits):
        yield (
            f"Recruitment deviations have a correlation of {number(correlation['estimate'], 2)} "
            "between years. The last one is carried into the projection, where it fades."
        )


def _other_msy(projector: Projector) -> Iterator[str]:
    """The report shows both, and a reader must know which the advice rests on."""
    levels, fitted = projector.levels, projector.fit.reference_points.get("ssb_msy")
    if levels.has_msy and fitted and (theirs := fitted["estimate"]):
        ours = float(np.median(levels.ssb_levels["ssb_msy"]))
        if abs(ours / theirs - 1) > 0.1:
            yield (
                f"The advice rests on its own {levels.method} SSBmsy, {number(ours)}, and not on "
                f"the {number(theirs)} of the fit's tables."
            )
