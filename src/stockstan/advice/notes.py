"""The notes and warnings of catch advice."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from stockstan.advice.ices_points import IcesLevels
from stockstan.advice.projection import Projector, Scenario
from stockstan.advice.simulations import has_curve
from stockstan.advice.tables import catch_options, scenarios_of
from stockstan.checks.priors import scale_checks
from stockstan.core.language import marked
from stockstan.core.messages import Message, note, phrase, sentences, warning
from stockstan.core.quantities import FISH, MASS, unit_words
from stockstan.inputs.config.advice_keys import ResampledRecruits
from stockstan.models.assessment import Assessment
from stockstan.models.future_recruits import RECENT_YEARS

_OTHER_CATCHES = 1.25  # fits whose catches are typically this far apart are hardly of one stock


def scale_warnings(projector: Projector) -> Iterator[Message]:
    effect = warning("scale", "The advised catches depend on the priors.")
    checks = scale_checks(projector.fit)
    return (sentences(effect, check.finding) for check in checks if check.tone == "warn")


def skew_warnings(mean: float, median: float) -> Iterator[Message]:
    if mean > 1.2 * median:
        yield warning(
            "skewed_abc",
            "The ABC is a mean, raised by a minority of runs with a large stock: the median "
            "run's catch is only {share:.0%} of it.",
            share=median / mean,
        )


def catch_warnings(projector: Projector, projection: pd.DataFrame) -> Iterator[Message]:
    """Catches that the stock cannot give."""
    short = projection.query("quantity == 'p_catch_taken' and estimate < 0.95")
    short, scenarios = short.assign(share=1 - short["estimate"]), scenarios_of(projection)
    shared = short["year"].isin(projector.known_catches) & (short["year"] <= projector.first_year)
    for row in short[shared].drop_duplicates("year").itertuples():
        template = marked(
            "The stock cannot give the known catch of {year} in {share:percent} of the runs."
        )
        yield warning("known_catch_not_taken", template, year=row.year, share=row.share)
    for name, rows in short[~shared].groupby("scenario", sort=False):
        first, worst = rows.iloc[0], rows.loc[rows["share"].idxmax()]
        fields = {"scenario": scenarios[name].label, "share": worst.share, "year": worst.year}
        template = marked(
            "Under {scenario}, the stock cannot give that catch in {share:percent} of the runs "
            "in {year}."
        )
        if first.year < worst.year:
            fields |= {"first_share": first.share, "first_year": first.year}
            template = marked(
                "Under {scenario}, the stock cannot give that catch in {share:percent} of the runs "
                "in {year}, and already in {first_share:percent} in {first_year}."
            )
        yield warning("catch_not_taken", template, **fields)


def option_warnings(projector: Projector, projection: pd.DataFrame) -> Iterator[Message]:
    """SSBs that no F leaves, and an ABC that the rule does not set."""
    year, settings = projector.first_year, projector.settings
    yield from (
        said for said in _out_of_reach(projector, projection) if said["option"] in settings.options
    )
    if year in (*projector.known_catches, *settings.known_f):
        yield warning(
            "abc_is_known",
            "The fishing of {year} is given as known, so its catch is not the rule's.",
            year=year,
        )


def option_notes(projector: Projector, projection: pd.DataFrame) -> Iterator[Message]:
    """That one of ICES's standard options is out of reach is no reason to distrust the advice."""
    for said in _out_of_reach(projector, projection):
        if said["option"] not in projector.settings.options:
            yield said.as_("note")


def _out_of_reach(projector: Projector, projection: pd.DataFrame) -> Iterator[Message]:
    year = projector.first_year
    for row in catch_options(projection, year).itertuples() if projector.options else ():
        wanted = projector.options[row.option].next_ssb
        if wanted is not None and abs(row.next_ssb / wanted - 1) > 1e-3:
            too_low = row.next_ssb < wanted
            yield warning(
                "option_out_of_reach",
                "Option {option} is out of reach: even {fishing} leaves a median SSB of "
                "{ssb:number} in {year}.",
                option=row.option,
                fishing=phrase("no fishing") if too_low else phrase("the heaviest fishing"),
                ssb=row.next_ssb,
                year=year + 1,
            )


def idle_point_warnings(projector: Projector) -> Iterator[Message]:
    if projector.stock.config.reference_points.ices and not projector.settings.rule.is_ices:
        yield warning(
            "idle_ices_points",
            "This advice does not use `reference_points.ices`. For ICES's rule, write "
            "`projection.rule: ices`.",
        )


def other_stock_warnings(fits: Mapping[str, Assessment]) -> Iterator[Message]:
    catches = {name: fit.series("catch")["estimate"] for name, fit in fits.items()}
    for one, other in combinations(catches, 2):
        ratio = (catches[one] / catches[other]).replace([0, np.inf], np.nan).median()
        if not 1 / _OTHER_CATCHES < ratio < _OTHER_CATCHES:
            template = marked(
                "The past catches of {one} are typically {ratio:number} times those of {other}. "
                "Pool only fits of one stock."
            )
            yield warning("other_stock", template, one=one, ratio=ratio, other=other)


def not_pooled_notes(unlike: Mapping[str, Message]) -> Iterator[Message]:
    for why in dict.fromkeys(unlike.values()):
        names = [f"`{name}`" for name in unlike if unlike[name] == why]
        yield note("not_pooled", "Not pooled: {names}, as {why}.", names=names, why=why)


def notes_on(projector: Projector) -> Iterator[Message]:
    if isinstance(projector.levels, IcesLevels):
        yield from projector.levels.found.notes
    for notes in (_interim, _limited_change, _uncertainty, _recruits, _hatchery):
        yield from notes(projector)


def _interim(projector: Projector) -> Iterator[Message]:
    settings, config = projector.settings, projector.stock.config
    known = {year: phrase("F, {f:g}", f=f) for year, f in settings.known_f.items()}
    for year, catch in projector.known_catches.items():
        template = marked("catch, {catch:number} {unit}")
        if config.fishing.next_year_catch and year == projector.years[0]:
            template = marked("catch, {catch:number} {unit}, from `fishing.next_year_catch`")
        known[year] = phrase(template, catch=catch, unit=unit_words(MASS.unit, config.units))
    for year, what in sorted(known.items()):
        yield note("known", "{year}: every scenario has the known {what}.", year=year, what=what)
    if settings.fishing == "random_walk" and settings.rule.is_ices:
        yield note("f_walk", "F at age goes on with its random walk.")
    elif settings.fishing == "random_walk":
        yield note(
            "f_walk",
            'F at age goes on with its random walk. "current F" leaves that walk unscaled.',
        )
    elif waiting := [y for y in projector.years if y < projector.first_year and y not in known]:
        template = marked(
            "{years}: fished at current F, the mean of the last {count} years with a catch."
        )
        yield note("current_f", template, years=waiting, count=settings.current_f_years)


def _limited_change(projector: Projector) -> Iterator[Message]:
    rule = projector.settings.rule
    if rule.catch_change is None:
        return
    year = projector.year_of(Scenario(rule.beta), projector.first_year)
    if year.free_catch is not None and (year.harvest.catch != year.free_catch).any():
        yield note(
            "catch_change",
            "`rule.catch_change` sets the ABC of {year}. Without it the ABC would be "
            "{abc:number} {unit}.",
            year=year.year,
            abc=year.free_catch.mean(),
            unit=unit_words(MASS.unit, projector.stock.config.units),
        )


def _uncertainty(projector: Projector) -> Iterator[Message]:
    if projector.simulations.draws == 1:
        yield note(
            "point_estimate",
            "Every run starts from the point estimate: the intervals and probabilities hold the "
            "variation of future recruitment, and no uncertainty of the assessment.",
        )
    elif projector.stock.config.sampler.method == "ml":
        yield note(
            "fixed_parameters",
            "The runs differ in the present stock and in future errors. Parameters keep their "
            "estimates, so their uncertainty, and that of MSY, is not in the probabilities.",
        )


def _recruits(projector: Projector) -> Iterator[Message]:
    stock, settings = projector.stock, projector.settings
    walks = stock.config.curve == "random_walk"
    if isinstance(settings.recruits, ResampledRecruits):
        years = str(settings.recruits.resample.to_yaml())
        yield note("recruits", "Future recruits are drawn from those of {years}.", years=years)
    elif walks and settings.recruits is None:
        yield note(
            "recruits",
            "Future recruits are drawn from those of the last {count} years with a catch.",
            count=RECENT_YEARS,
        )
    elif walks:
        yield note(
            "recruits",
            "Recruits go on with their random walk, whose mean grows every year: use the medians.",
        )
    if settings.recruitment_errors == "resample":
        yield note("residuals", "Future recruitment errors are drawn from the past residuals.")
    elif settings.recruitment_errors == "backward":
        yield note(
            "residuals",
            "Future recruitment errors are drawn from the past residuals, the newest first.",
        )
    if isinstance(settings.recruits, ResampledRecruits) or not has_curve(stock):
        yield note(
            "no_curve",
            "Without a stock-recruit curve, future recruitment does not fall with SSB: the later "
            "years understate the risk of heavy fishing.",
        )
    elif correlation := projector.fit.parameters.get("recruitment_correlation"):
        yield note(
            "carried_deviation",
            "Recruitment deviations have a correlation of {correlation:rough} between years. The "
            "last one is carried into the projection, where it fades.",
            correlation=correlation["estimate"],
        )


def _hatchery(projector: Projector) -> Iterator[Message]:
    if projector.hatchery > 0:
        template = marked(
            "The hatchery adds {recruits:,.5g} {unit} a year. The reference points leave them "
            "out, as do the scenarios without them from {year}."
        )
        if projector.settings.rule.is_ices:
            template = marked(
                "The hatchery adds {recruits:,.5g} {unit} a year. The reference points leave them "
                "out."
            )
        yield note(
            "hatchery",
            template,
            recruits=projector.hatchery,
            unit=unit_words(FISH.unit, projector.stock.config.units),
            year=projector.first_year,
        )
        if "hatchery" not in projector.fit.tables:
            yield note(
                "past_hatchery", "The fitted recruitment already holds any past hatchery fish."
            )
