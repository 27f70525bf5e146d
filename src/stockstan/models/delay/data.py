"""What a delay-difference model needs of a stock, and what it assumes about it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.inputs.limits import OLDEST_AGE
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.delay import priors
from stockstan.models.delay.catches import Calendar, Catches, catch_warnings, catches_of
from stockstan.models.delay.design import Design
from stockstan.models.delay.surveys import Surveys, surveys_of
from stockstan.models.options import idle_breaks
from stockstan.models.priors import Prior, quantiles, variable_name
from stockstan.models.stated_biology import recruitment_age

_SSB0_OVER_CATCH = (0.1, 1000.0)  # the least and the most for a stock that is worth assessing

_FEWEST_YEARS = 5


def check(stock: Stock) -> list[Message]:
    check_needs(stock)
    notes, calendar = check_options(stock), Calendar.of(stock)
    catches = catches_of(stock, calendar)
    if (years := int(catches.known.any(axis=1).sum())) < _FEWEST_YEARS:
        message = f"only {years} years have a catch above zero; the model needs {_FEWEST_YEARS}."
        raise stock.table_error("catch", "catch", message)
    _check_observations(stock, calendar)
    _check_mean_weights(stock, calendar, catches)
    surveys = surveys_of(stock, calendar)
    _check_names(stock, surveys)
    check_coverage(stock, calendar, surveys)
    resolved = priors.priors_of(stock, calendar, catches, surveys)
    return [
        *notes,
        *catches.notes,
        *catch_warnings(catches, calendar),
        *_season_notes(stock, calendar, catches),
        *surveys.notes,
        *_block_notes(stock, surveys),
        *_prior_notes(Design(stock, calendar, catches, surveys, resolved)),
    ]


def check_needs(stock: Stock) -> None:
    """Refuse a stock that lacks what even the default priors are found from."""
    for table in ("catch", "indices"):
        if table not in stock.tables:
            raise stock.config_error(f"data.{table}", "this model needs the table; name its file")
    check_biology(stock)


def check_biology(stock: Stock) -> None:
    biology, monthly = stock.config.biology, stock.config.spec.monthly
    if not isinstance(biology.natural_mortality, float):
        message = "give one number, a year, for all ages"
        raise stock.config_error("biology.natural_mortality", message)
    if biology.growth is None:
        raise stock.config_error("biology.growth", "give weights, a curve, or omega, rho and w0")
    if monthly and biology.recruitment_month is None:
        raise stock.config_error("biology.recruitment_month", "give the month, from 1 to 12")
    for pair in (("recruitment_age", "recruitment_age_months"), ("maturity", "maturity_by_month")):
        if sum(getattr(biology, name) is not None for name in pair) != 1:
            wanted = f"exactly one of `{pair[0]}` and `{pair[1]}`" if monthly else "this key"
            raise stock.config_error(f"biology.{pair[0]}", f"the model needs {wanted}")
    if (shares := stock.config.fishing.monthly_shares) and not any(shares):
        raise stock.config_error("fishing.monthly_shares", "at least one share must be above zero")


def check_options(stock: Stock) -> list[Message]:
    """Refuse what cannot be honoured, and list what is assumed. `check_biology` comes first."""
    _check_maturity(stock)
    _check_growth(stock)
    _check_indices(stock)
    return list(_assumptions(stock))


def check_index_forms(stock: Stock, calendar: Calendar, rows: pd.DataFrame) -> None:
    """Refuse series by age, and monthly ones that the model cannot read."""
    cause = "the index is by age, which this model reads as a column for each age, with its `ages`"
    _refuse_first(stock, rows[rows["age"].notna()], f"{cause} under `indices`.")
    if not calendar.monthly:
        cause = "the index is monthly, which needs `model: mddm`; or give one value a year."
        _refuse_first(stock, rows[rows["month"].notna()], cause)
    for name in rows.loc[rows["month"].notna(), "index"].unique():
        if stock.index(name).months:
            message = "each value of this index has its own month; remove this key"
            raise stock.config_error(f"indices.{name}.months", message)


def check_coverage(stock: Stock, calendar: Calendar, surveys: Surveys) -> None:
    """Refuse an index that the model says sees no fish."""
    biology = stock.config.biology
    maturity = biology.maturity_by_month or np.repeat(biology.maturity or (), calendar.steps)
    selectivity = np.repeat(stock.config.fishing.selectivity or 1, calendar.steps)
    shares = {"ssb": maturity, "exploitable_biomass": selectivity}
    seen = set()
    for part in surveys.parts:
        span, phase = part.classes, (part.step - calendar.recruitment_step) % calendar.steps
        if span is not None and span.open_from is None:
            share = shares.get(part.measure, [1])
            ages = [min(n * calendar.steps + phase, len(share) - 1) for n in span.listed]
            if not any(share[age] > 0 for age in ages):
                continue
        seen.add(part.observation)
    unseen = surveys.rows.drop(index=list(seen))
    if len(unseen):
        name, year = unseen.iloc[0][["index", "year"]]
        raise stock.config_error(
            f"indices.{name}",
            f"in {year} the fish of these `ages` have not recruited (or, for SSB, matured; for "
            "exploitable biomass, been selected) at any time that the index covers; check `ages`, "
            "`months` and the recruitment age and month",
        )


def _check_maturity(stock: Stock) -> None:
    biology = stock.config.biology
    key = "biology.maturity" if biology.maturity else "biology.maturity_by_month"
    maturity = biology.maturity or biology.maturity_by_month or ()
    if maturity[-1] == 0:
        raise stock.config_error(key, "the last value holds for all older fish, so it cannot be 0")
    if maturity[0] > 0 and not (biology.recruitment_age or biology.recruitment_age_months):
        message = "recruits of age 0 would be their own parents; make the first value 0"
        raise stock.config_error(key, message)


def _check_growth(stock: Stock) -> None:
    growth = stock.config.biology.growth
    assert growth is not None
    weights = growth.weights or growth.weights_by_month
    if weights and weights[-1] <= weights[0]:
        raise stock.config_error("biology.growth", "list the weights from the recruits upwards")
    if growth.w0 and (growth.omega or 0) + (growth.rho or 0) * growth.w0 < growth.w0 * (1 - 1e-9):
        message = "omega + rho * w0 is below w0, so fish would shrink; give both in `units.weight`"
        raise stock.config_error("biology.growth", message)
    if curve := growth.von_bertalanffy:
        age, step = recruitment_age(stock), 1 / stock.config.spec.steps_a_year
        if curve.max_age + 1 < age + 3 * step - 1e-9:
            message = "the curve must cover at least three steps from recruitment; raise it"
            raise stock.config_error("biology.growth.von_bertalanffy.max_age", message)
        if curve.t0 >= age + step / 2:
            message = "the curve gives recruits no length; check t0 and the recruitment age"
            raise stock.config_error("biology.growth.von_bertalanffy.t0", message)


def _check_indices(stock: Stock) -> None:
    youngest = int(recruitment_age(stock))
    for name, index in stock.config.indices.items():
        if index.ages and min(index.ages.named, default=-1) < youngest:
            message = f"the model has no fish below the recruitment age, {youngest}"
            raise stock.config_error(f"indices.{name}.ages", message)
        if index.ages and max(index.ages.named) > OLDEST_AGE:
            message = f"give ages, not years; the oldest allowed is {OLDEST_AGE}"
            raise stock.config_error(f"indices.{name}.ages", message)


def _assumptions(stock: Stock) -> Iterator[Message]:
    config, growth = stock.config, stock.config.biology.growth
    if config.recruitment.curve is None:
        yield note(
            "default_curve",
            "The stock-recruit curve is Beverton-Holt, as `recruitment.curve` is not set.",
        )
    if config.spec.monthly and growth and growth.weights:
        yield note("growth", "`growth.weights` are read as a year apart, the first at recruitment.")
    if growth and growth.w0 and config.spec.monthly:
        yield note("growth", "`growth.omega` and `growth.rho` are read as those of one month.")
    elif growth and growth.w0:
        yield note("growth", "`growth.omega` and `growth.rho` are read as those of one year.")


def _prior_notes(design: Design) -> Iterator[Message]:
    stock, own, given = design.stock, design.priors, set(design.stock.config.priors)
    for name in sorted(own.idle & given):
        yield note("idle_prior", "`priors.{name}` plays no part in this fit.", name=name)
    if "break_point" in own.tied:
        yield note(
            "tied_prior",
            "The prior of the break point is centred on {share:.0%} of the unfished SSB. If you "
            "know better, set `priors.break_point`.",
            share=priors.BREAK_POINT_SHARE[0],
        )
    if "initial_depletion" in own.tied:
        yield note(
            "tied_prior",
            "The stock is taken to start about as depleted as the F of its first {years} years "
            "would leave it. If you know better, set `priors.initial_depletion`.",
            years=priors.EARLY_YEARS,
        )
    if own.f_over_m is not None and given & {"ssb0", "f_over_m"} == {"ssb0"}:
        yield note(
            "two_scales",
            "Both `priors.ssb0` and the prior on F / M now bear on the size of the stock. "
            "`priors.f_over_m: loguniform` leaves yours alone.",
        )
    names = [name for name in stock.index_names if isinstance(stock.index(name).power, str)]
    if names and (design.preset.name == "thesis" or "uniform" in stock.config.priors.values()):
        yield note(
            "power_prior",
            "With an estimated power, a flat prior on the catchability of {names} is log-uniform. "
            "A uniform one would depend on the units.",
            names=listed(names),
        )
    yield from _f_notes(own.fishing_mortality, design.calendar.monthly)
    yield from _scale_warnings(design)


def _f_notes(f: Prior, monthly: bool) -> Iterator[Message]:
    step = phrase("per month") if monthly else phrase("per year")
    first = phrase("the first two months") if monthly else phrase("the first year")
    if f.is_fixed:
        yield warning(
            "fixed_f",
            "`priors.fishing_mortality` fixes F at {f:g} {step}, and so the biomass.",
            f=f.a,
            step=step,
        )
    elif f.family in ("normal", "lognormal"):
        yield note(
            "f_prior",
            "`priors.fishing_mortality` is the prior of {first} of fishing only. Later F follows "
            "the walk, and its bounds are now {lower:g} to {upper:g} {step}.",
            first=first,
            lower=f.lower,
            upper=f.upper,
            step=step,
        )


def _scale_warnings(design: Design) -> Iterator[Message]:
    lower, upper = quantiles(design.priors.productivity["ssb0"], (0.025, 0.975))
    catch, (least, most) = design.catches.mean_yearly, _SSB0_OVER_CATCH
    if upper < least * catch or lower > most * catch:
        yield warning(
            "prior_scale",
            "priors.ssb0: 95% of this prior lies from {lower:number} to {upper:number} {unit}, "
            "and the mean catch is {catch:number} {unit}. Give it in `units.catch`.",
            lower=lower,
            upper=upper,
            catch=catch,
            unit=design.stock.config.units.catch,
        )


def _check_observations(stock: Stock, calendar: Calendar) -> None:
    rows = stock.observations()
    if rows.empty:
        raise stock.table_error("indices", "indices", "no value is left; the model needs an index.")
    check_index_forms(stock, calendar, rows)
    leave_out = "or list the year under `indices.{name}.exclude_years`."
    outside = ~rows["year"].isin(calendar.years)
    _refuse_first(stock, rows[outside], f"{_outside(calendar)}, {leave_out}")
    zero = "a lognormal index cannot be zero. Leave the cell empty if it is missing"
    _refuse_first(stock, rows[rows["value"] <= 0], f"{zero}, {leave_out}")


def _outside(calendar: Calendar) -> str:
    return (
        f"the year is outside the catch years, {calendar.first_year}-{calendar.years[-1]}. Add it "
        "to the catch table, with an empty cell if the catch is unknown"
    )


def _check_mean_weights(stock: Stock, calendar: Calendar, catches: Catches) -> None:
    if MEAN_WEIGHT not in stock.tables:
        return
    for year in stock.tables[MEAN_WEIGHT].index:
        if year not in calendar.years:
            cause = f"{_outside(calendar)}, or empty this cell."
            raise stock.table_error(MEAN_WEIGHT, f"year {year}", cause)
        if not catches.fished[year - calendar.first_year].any():
            cause = "the catch of this year is 0, so it has no mean weight. Empty this cell."
            raise stock.table_error(MEAN_WEIGHT, f"year {year}", cause)


def _refuse_first(stock: Stock, faulty: pd.DataFrame, cause: str) -> None:
    if len(faulty):
        name, year = faulty.iloc[0][["index", "year"]]
        place = f"index {name}, year {year}"
        raise stock.table_error("indices", place, cause.replace("{name}", name))


def _check_names(stock: Stock, surveys: Surveys) -> None:
    """Two indices must never share a parameter. The results write a slash in its wide form."""
    owners: dict[str, str] = {}
    for name, block in surveys.rows[["index", "block"]].drop_duplicates().to_numpy():
        for label in (name, block):
            if (other := owners.setdefault(variable_name(label), name)) != name:
                cause = f"its parameters would have the names of those of {other}; rename one."
                raise stock.table_error("indices", f"index {name}", cause)


def _season_notes(stock: Stock, calendar: Calendar, catches: Catches) -> Iterator[Message]:
    first = priors.first_varying_year(stock, calendar, catches)
    if calendar.monthly and first in calendar.years:
        yield note("season", "The seasonal pattern of F may drift from {year} on.", year=first)
    elif calendar.monthly:
        yield note("season", "The seasonal pattern of F is the same in every year.")


def _block_notes(stock: Stock, surveys: Surveys) -> Iterator[Message]:
    yield from idle_breaks(stock, surveys.rows)
    sizes = surveys.rows["block"].value_counts(sort=False)
    if single := list(sizes.index[sizes == 1]):
        yield note(
            "few_values",
            "One value cannot show a trend, and {names} has only one.",
            names=listed(single),
        )
