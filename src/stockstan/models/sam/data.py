"""Whether SAM can fit a stock, and what it assumes about it."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from stockstan.core.messages import Message, listed, note, warning
from stockstan.core.quantities import ParameterId
from stockstan.inputs.index_meaning import SET_TIMINGS, timing_of
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.options import idle_breaks, lone_powers
from stockstan.models.priors import kind_of
from stockstan.models.sam.design import Design
from stockstan.models.sam.observations import CATCH
from stockstan.models.sam.priors import LEAST_SD, Parameters
from stockstan.models.sam.stan_data import layout_of
from stockstan.models.stated_biology import M_SCALE

_FEW_OBSERVATIONS = 3
_LARGEST_LOG = 700  # of a floating-point number


def check(stock: Stock) -> list[Message]:
    layout = layout_of(stock)
    design = layout.design
    _refuse_catch_namesake(stock, design)
    _refuse_overflow(stock, layout.parameters)
    return [
        *design.notes,
        *_recruitment_notes(stock, design),
        *_index_notes(stock, design, layout.parameters),
        *(_likelihood_notes(stock) if stock.config.sampler.method == "ml" else ()),
    ]


def _refuse_catch_namesake(stock: Stock, design: Design) -> None:
    """Equal names are one parameter, and those of the catch's errors are named after it."""

    def names(fleet: str | None, rows: pd.DataFrame) -> set[str]:
        correlation = design.correlations.get(fleet)
        return {*rows["alpha"], *rows["beta"], *(correlation.names if correlation else ())}

    rows = design.surveys.rows
    shared = names(None, design.catch_rows) & names(CATCH, rows[rows["index"] == CATCH])
    if clash := sorted(name for name in shared if ParameterId.parse(name).series == CATCH):
        cause = f"by its name it would share {listing(clash)} with the catch at age; rename it"
        raise stock.table_error("indices", f"index {CATCH}", cause)


def _refuse_overflow(stock: Stock, parameters: Parameters) -> None:
    """A fit starts at each prior's median, and the default ones follow from the data."""
    for name, prior in parameters.priors.items():
        if prior.family == "lognormal" and abs(prior.a) > _LARGEST_LOG:
            given = {name, kind_of(name)} & set(stock.config.priors)
            remedy = "give its `median` and `cv`" if given else "check M and the index's `power`"
            message = f"a median of exp({prior.a:.4g}) cannot be computed with; {remedy}"
            raise stock.config_error(f"priors.{name}", message)


def _recruitment_notes(stock: Stock, design: Design) -> Iterator[Message]:
    (first, second, *_, last), breaks = design.years, stock.config.recruitment.breaks
    if idle := [year for year in breaks if not second < year <= last]:
        message = (
            f"{idle[0]} has no recruits on one side; a break must be from {second + 1} to {last}"
        )
        raise stock.config_error("recruitment.breaks", message)
    if stock.config.curve == "random_walk":
        yield note(
            "no_msy",
            "Recruitment is a random walk, with no stock-recruit curve, so there is no MSY. The "
            "reference points are per recruit (%SPR).",
        )
    elif stock.config.curve == "constant":
        yield note(
            "no_msy",
            "Recruitment varies about a constant level, with no stock-recruit curve, so there is "
            "no MSY. The reference points are per recruit (%SPR).",
        )
    elif design.ages[0] > 1:
        yield note(
            "early_parents",
            "Recruits up to {year} were spawned before the data begin; the SSB of {first} stands "
            "in for theirs.",
            year=first + design.ages[0] - 1,
            first=first,
        )


def _index_notes(stock: Stock, design: Design, parameters: Parameters) -> Iterator[Message]:
    rows = design.surveys.rows
    yield from (*idle_breaks(stock, rows), *lone_powers(stock, rows))
    for name, own in rows.groupby("index", sort=False):
        yield from _reading_notes(stock, design, str(name), own)
        yield from _idle_group_notes(stock, str(name), own)
    counts = Counter([*rows["q"], *design.observations["sigma"], *rows["power"]])
    scarce = [name for name, count in counts.items() if name and count < _FEW_OBSERVATIONS]
    if few := [name for name in scarce if not parameters.priors[name].is_fixed]:
        yield note(
            "few_values",
            "Fewer than {count} observations inform {names}.",
            count=_FEW_OBSERVATIONS,
            names=few,
        )


def _reading_notes(
    stock: Stock, design: Design, name: str, rows: pd.DataFrame
) -> Iterator[Message]:
    """What is assumed of an index's time, and of its oldest age."""
    index = stock.index(name)
    if index.months is not None:
        yield note(
            "index_time",
            "Index {index} measures the stock at the middle of its months.",
            index=name,
        )
    oldest = max(rows["age"].dropna(), default=design.ages[-1])
    if oldest < design.ages[-1] and index.plus_group is None:
        yield note(
            "index_oldest_age",
            "Index {index}: its oldest age, {age}, is fitted to that age alone. If it holds older "
            "fish too, set `indices.{index}.plus_group: true`.",
            index=name,
            age=oldest,
        )
    when = SET_TIMINGS.get(timing_of(stock.config.spec, index))
    if when and (index.months or index.time_of_year is not None or rows["month"].notna().any()):
        yield note(
            "index_time",
            "Index {index} measures the {measure} {when}, whatever time is given.",
            index=name,
            measure=index.measures,
            when=when,
        )


def _idle_group_notes(stock: Stock, name: str, rows: pd.DataFrame) -> Iterator[Message]:
    """Keys that ask for a parameter, or to share one, and get neither."""
    index = stock.index(name)
    for option in ("sd_group", "catchability_group"):
        if getattr(index, option) and isinstance(getattr(index, f"{option}s"), dict):
            yield warning(
                "idle_group",
                "`indices.{index}.{key}` is not used, as the groups of `{key}s` have their own "
                "names.",
                index=name,
                key=option,
            )
    for option, column in (("power_groups", "power"), ("variance_link_groups", "beta")):
        if getattr(index, option) is not None and (rows[column] == "").all():
            yield note(
                "idle_group",
                "`indices.{index}.{key}` applies to none of the index's values, and is not used.",
                index=name,
                key=option,
            )


def _likelihood_notes(stock: Stock) -> Iterator[Message]:
    given = {name: p.family for name, p in stock.config.priors.items() if not isinstance(p, str)}
    if idle := [name for name in given if given[name] not in ("fixed", "uniform", "loguniform")]:
        yield note(
            "idle_prior",
            "Maximum likelihood has no priors, so those of {names} are not used. A fixed value "
            "holds, and a range bounds the search.",
            names=listed(idle),
        )
    if M_SCALE in idle:
        yield warning(
            "m_without_prior",
            "Maximum likelihood estimates M without your prior, and the data alone seldom "
            "determine it. Use `--method mcmc`, or give `priors.natural_mortality_scale` a range.",
        )
    if stock.config.sam.survival_sd == 0:
        yield note(
            "least_sd",
            "Maximum likelihood needs some survival error, so its SD is {sd}, not 0.",
            sd=LEAST_SD,
        )
