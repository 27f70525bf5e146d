"""Find numbers in a stock that cannot be right for a fish, whatever the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.core.arrays import runs_of
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, sentences, warning
from stockstan.inputs.config.fields import Section, Span
from stockstan.inputs.config.shared_keys import KILOGRAMS
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.outliers import yearly_catches
from stockstan.models.stated_biology import Stated, natural_mortality, recursion_weights, weights

_POSSIBLE_M = 15.0  # a year; 3 in 10 million survive it
_HIGH_M = 3.0  # 5% survive, so yearly steps can hardly follow a year class
_HIGH_M_MONTHLY = 8.0  # squid, which live a year, have 3 to 7
_LOW_M = 0.02  # orange roughy, which live over a century, have 0.045
_SELECTIVITY = 100  # how much harder than the most caught age an older one may be fished
_M_REMEDY = phrase("M is an instantaneous rate a year, such as 0.2, and not a percentage")

# All in kg. A wrong unit is a factor of 1,000, so these can be generous.
_POSSIBLE_WEIGHT = (1e-12, 1e9)
_HEAVIEST = 1000.0  # bluefin tuna and marlin reach 700 to 900
_MOST_GAIN = 30.0  # a year; tunas and billfish gain up to 25
_LEAST_GAIN, _LIGHTEST_ADULT = 0.001, 0.005  # sprat gain 2 g a year, and end at 10
_LARGEST_CATCH = 15e9  # that of Peruvian anchoveta was 13 million t in 1970

# Factors beyond the weights of the growth curve. A catch also holds some fish that are younger
# than the recruits, or older than the last age listed, but a wrong unit is a factor of 1,000.
_UNLIKELY, _IMPOSSIBLE = 2.5, 20
_LIFE = 50  # years

_LEVELS = ("ssb_target", "ssb_limit", "ssb_ban")
_MOST_POWER = 20.0  # an index that rises a million-fold when the stock doubles
_MOST_SD = 100.0  # on the log scale


def require_units(stock: Stock) -> None:
    """A wrong unit puts the catch advice out a thousandfold, and no fit can show it."""
    if keys := stock.assumed_units:
        usual = ", ".join(f"{key}: {getattr(stock.config.units, key)}" for key in keys)
        cause = f"the files do not state their units. Give them, as in `units: {{{usual}}}`"
        raise stock.config_error(f"units.{keys[0]}", cause)


def closures(stock: Stock) -> Iterator[Message]:
    """frasyr marks a last year that has only indices with zeros, which look like a closure."""
    if not (stock.config.spec.by_age and (closed := stock.closed_years)):
        return
    template = marked("The fishery was closed in {years}, as the catch is 0 at every age.")
    yield note("closed_years", template, years=listed(closed))
    year, settings = closed[-1], stock.config.projection
    alone = year == stock.tables["catch_at_age"].index[-1] and year - 1 not in closed
    if alone and year not in (*settings.known_catches, *settings.known_f):
        template = marked(
            "{source}: the last year, {year}, has a catch of 0, and is taken as closed. If its "
            "catch is only not known yet, the advice is too high: leave its cells empty. To "
            "confirm the closure, give that year 0 under `projection.known_catches`."
        )
        source = stock.table_sources.get("catch_at_age", "catch_at_age")
        yield warning("last_year_closed", template, source=source, year=year)


def check_numbers(stock: Stock) -> list[Message]:
    """Refuse what no stock can have, and warn of what few do."""
    mortality, stated = _check_mortality(stock), weights(stock)
    of_fish = [said for one in stated for said in _of_one_fish(stock, one)]
    sizes = [*(of_fish or _of_the_catch(stock, stated)), *_check_mean_weight(stock)]
    return [*mortality, *sizes, *_check_settings(stock), *_check_ranges(stock)]


def _check_mortality(stock: Stock) -> list[Message]:
    if total := stock.config.catch_effort.total_mortality:
        _refuse_impossible(stock, "catch_effort.total_mortality.value", "Z", total.value)
    stated = natural_mortality(stock)
    if stated is None or stated.at_age.empty:
        return []
    _refuse_impossible(stock, str(stated.key), "M", stated.values.max().max())
    typical = stated.at_age.median()  # that of the youngest age may well be several times this
    cause: Message | None
    if typical > (_HIGH_M_MONTHLY if stock.config.spec.monthly else _HIGH_M):
        template = marked("M is {m:.3g}, which only {survivors:.1g}% of fish survive")
        cause = phrase(template, m=typical, survivors=100 * np.exp(-typical))
    elif typical < _LOW_M:
        cause = phrase("M is {m:.3g}, as if fish lived for centuries", m=typical)
    elif not (cause := _against_the_catch(stock, stated)):
        return []
    return [_unlikely("natural_mortality", stated, cause, _M_REMEDY)]


def _unlikely(topic: str, stated: Stated, cause: Message, remedy: Message) -> Message:
    return warning(topic, "{key}: {cause}. {remedy}.", key=stated.key, cause=cause, remedy=remedy)


def _refuse_impossible(stock: Stock, key: str, symbol: str, rate: float) -> None:
    if rate > _POSSIBLE_M:
        message = f"{symbol} is {rate:.3g}, which no fish survive; the most is {_POSSIBLE_M:g}"
        raise stock.config_error(key, f"{message}. {_M_REMEDY}")


def _against_the_catch(stock: Stock, stated: Stated) -> Message | None:
    """A misplaced decimal point leaves M possible, but too few survivors to be caught."""
    table = stock.tables.get("catch_at_age")
    if table is None or not (table > 0).to_numpy().any():
        return None
    catch = table.where(table > 0).mean().dropna()
    peak, oldest = catch.idxmax(), catch.index[-1]
    by_age = stated.at_age.reindex(range(peak, oldest), method="nearest")
    survivors, caught = np.exp(-by_age.sum()), catch[oldest] / catch[peak]
    if caught <= _SELECTIVITY * survivors / -np.expm1(-stated.at_age.iloc[-1] - 1e-9):
        return None
    return phrase(
        "with this M and no fishing, {survivors:.1g}% of fish would live from age {peak} to "
        "{oldest}, yet the catch of that age is {caught:.2g}% of the catch at age {peak}",
        survivors=100 * survivors,
        caught=100 * caught,
        peak=peak,
        oldest=oldest,
    )


def _of_one_fish(stock: Stock, stated: Stated) -> list[Message]:
    unit, given = stock.config.units.weight, stated.at_age
    kilograms = given * KILOGRAMS[unit]

    def weighs(age: float) -> Message:
        template = marked("a fish of age {age:.3g} weighs {weight:number} {unit}")
        return phrase(template, age=age, weight=given[age], unit=phrase(unit))

    remedy = phrase(
        "Check the values, and `units.weight`, which is {unit}; they are never converted", unit=unit
    )
    heaviest = given.idxmax()
    # Tables mark an age with no fish by 0 or next to it, but growth is fitted to each logarithm.
    fitted = given.index[given > 0] if stated.key == "biology.growth" else []
    for age in (heaviest, *fitted):
        if not _POSSIBLE_WEIGHT[0] < kilograms[age] < _POSSIBLE_WEIGHT[1]:
            raise stock.config_error(str(stated.key), f"{weighs(age)}. {remedy}")
    young = kilograms.iloc[:-1]  # the oldest age may hold much older fish
    fast = young[young > _MOST_GAIN * (young.index + 1)]
    if kilograms[heaviest] > _HEAVIEST:
        cause = phrase("{weighs}, more than any fish that is fished", weighs=weighs(heaviest))
    elif len(fast):
        cause = phrase("{weighs}, and no fish grows so fast", weighs=weighs(fast.index[0]))
    elif kilograms[heaviest] < min(_LEAST_GAIN * (heaviest + 1), _LIGHTEST_ADULT):
        cause = phrase("{weighs}, and none weighs more", weighs=weighs(heaviest))
    else:
        return []
    return [_unlikely("fish_weight", stated, cause, remedy)]


def _of_the_catch(stock: Stock, stated: list[Stated]) -> list[Message]:
    units = stock.config.units
    for key, catch in yearly_catches(stock, stated).items():
        if catch.max() * KILOGRAMS[units.catch] > _LARGEST_CATCH:
            found = warning(
                "catch_size",
                "{key}: the catch of {year} is {mass:number} {catch}, more than that of any "
                "fishery on record. Check `units`, which gives catch in {catch}, weight in "
                "{weight} and numbers in {numbers}.",
                key=key,
                year=catch.idxmax(),
                mass=catch.max(),
                **units.model_dump(include={"catch", "weight", "numbers"}),
            )
            return [found]
    return []


def _check_mean_weight(stock: Stock) -> list[Message]:
    if not stock.fits_mean_weight or stock.config.biology.growth is None:
        return []
    given, unit = stock.tables[MEAN_WEIGHT][MEAN_WEIGHT], stock.config.units.weight
    at_age = weights(stock)[-1].at_age.to_numpy()
    if stock.config.biology.growth.w0:  # a recursion is stated for its first years only
        at_age = recursion_weights(stock, np.array([0, _LIFE]))
    lightest, heaviest = float(at_age.min()), float(at_age.max())
    beyond: pd.Series = np.maximum(lightest / given, given / heaviest)
    if (unlikely := given[beyond > _UNLIKELY]).empty:
        return []
    year = beyond.idxmax()
    cause = phrase(
        "a mean weight of {weight:number} {unit} is far outside the weights of `biology.growth`, "
        "{lightest:number} to {heaviest:number} {unit}. Give both as the weight of one fish, in "
        "`units.weight`; they are never converted.",
        weight=given[year],
        unit=phrase(unit),
        lightest=lightest,
        heaviest=heaviest,
    )
    if beyond[year] > _IMPOSSIBLE:
        raise stock.table_error(MEAN_WEIGHT, f"year {year}", str(cause))
    source = stock.table_sources.get(MEAN_WEIGHT, MEAN_WEIGHT)
    found = warning(
        "mean_weight", "{source}: year {year}: {cause}", source=source, year=year, cause=cause
    )
    others = phrase("The years affected are {years}.", years=listed(unlikely.index))
    return [sentences(found, others if len(unlikely) > 1 else None)]


def _check_settings(stock: Stock) -> list[Message]:
    for key, percent in _percentages(stock):
        if percent and percent < 1:
            raise stock.config_error(key, str(_as_percentage(percent)))
    for key, value, most in _exponents(stock):
        if value > most:
            message = f"{value:g} is far above any real value; at most {most:g}"
            raise stock.config_error(key, message)
    # These are only reported, so the rest of the fit stands.
    shares = [percent for percent in stock.config.reference_points.spr if percent < 1]
    causes = map(_as_percentage, shares[:1])
    return [warning("percentage", "reference_points.spr: {cause}.", cause=x) for x in causes]


def _as_percentage(share: float) -> Message:
    template = marked(
        "this is a percentage, so it means {given:g}%. For {meant:g}%, write {meant:g}"
    )
    return phrase(template, given=share, meant=100 * share)


def _percentages(stock: Stock) -> Iterator[tuple[str, float | None]]:
    rule, key = stock.config.projection.rule, "projection.rule"
    if rule.f_target:
        yield f"{key}.f_target.spr", rule.f_target.spr
    for level in _LEVELS:
        yield f"{key}.{level}.percent_of_msy", getattr(rule, level).percent_of_msy
    if rule.catch_change:
        yield f"{key}.catch_change.down", rule.catch_change.down
        yield f"{key}.catch_change.up", rule.catch_change.up


def _exponents(stock: Stock) -> Iterator[tuple[str, float, float]]:
    """The numbers that enter an exponential, each with the most that it may be."""
    config = stock.config
    for name, index in config.indices.items():
        if not isinstance(index.power, str):
            yield f"indices.{name}.power", index.power, _MOST_POWER
    if not isinstance(config.sam.survival_sd, str):
        yield "sam.survival_sd", config.sam.survival_sd, _MOST_SD
    yield "recruitment.fixed.sd", config.recruitment.fixed.get("sd", 0), _MOST_SD
    for name, prior in config.priors.items():
        if name.startswith(("sigma_", "power")) and not isinstance(prior, str):
            least = prior.fixed or (prior.uniform or prior.loguniform or (0,))[0]
            yield f"priors.{name}", least, _MOST_POWER if name.startswith("power") else _MOST_SD


def _check_ranges(stock: Stock) -> list[Message]:
    twos = {key: span for key, span in _spans(stock.config, "") if len(span.named) == 2}
    pairs = [_pair(key, span) for key, span in twos.items() if span.named[1] - span.named[0] > 1]
    return pairs + [said for name in stock.index_names for said in _unused_years(stock, name)]


def _spans(value: object, key: str) -> Iterator[tuple[str, Span]]:
    """Every range in the config. Groups are lists by nature, and are left out."""
    if isinstance(value, Span):
        yield key[1:], value
    elif isinstance(value, Section | dict):
        for name, inner in dict(value).items():
            if not str(name).endswith("_groups"):
                yield from _spans(inner, f"{key}.{name}")


def _pair(key: str, span: Span) -> Message:
    first, last = span.named
    whole, end = (f"{first}-{last}", last) if span.open_from is None else (f"{first}+", f"{last}+")
    found = warning(
        "pair_for_range",
        "{key}: this is {first} and {end} only. For those between them too, write `{whole}`.",
        key=key,
        first=first,
        end=end,
        whole=whole,
    )
    # Two odd years are often left out, but two ages or years are seldom all that is used.
    return found.as_("note") if key.endswith(".exclude_years") else found


def _unused_years(stock: Stock, name: str) -> Iterator[Message]:
    """A year that is not even one of the stock's is a mistake, such as 24 for 2024."""
    index, table = stock.index(name), stock.tables["indices"]
    own, years = set(table.loc[table["index"] == name, "year"]), _years(stock)
    span, excluded = f"{years[0]}-{years[-1]}", index.exclude_years
    unused = [run for run in runs_of(excluded.listed) if not own.intersection(run)]
    if excluded.open_from is not None and excluded.open_from > max(own):
        unused.append([excluded.open_from])
    outside = phrase("it is outside the years of the data, {span}", span=span)
    for run in unused:
        within = set(run) & set(years)
        named = run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}"
        yield note(
            "nothing_excluded",
            "indices.{index}.exclude_years: {years} leaves nothing out, as {cause}.",
            index=name,
            years=named,
            cause=phrase("the index has no value then") if within else outside,
        ).as_("note" if within else "warning")
    if breaks := [year for year in index.catchability_breaks if year not in years]:
        yield warning(
            "break_outside_data",
            "indices.{index}.catchability_breaks: {years} is outside the years of the data, "
            "{span}.",
            index=name,
            years=listed(breaks),
            span=span,
        )


def _years(stock: Stock) -> range:
    years = [*stock.tables["indices"]["year"]]
    years += [*stock.tables["catch"]["year"]] if "catch" in stock.tables else []
    years += [*stock.tables["catch_at_age"].index] if "catch_at_age" in stock.tables else []
    return range(min(years), max(years) + 1)
