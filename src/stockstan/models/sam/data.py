"""Whether SAM can fit a stock, and what it assumes about it."""

from collections import Counter

import pandas as pd

from stockstan.inputs.index_meaning import SET_TIMINGS, timing_of
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.age_structured.biology import BIOLOGY_TABLES
from stockstan.models.age_structured.index_notes import index_notes
from stockstan.models.options import (
    MONTHLY_FISHING,
    is_set,
    refuse,
    refuse_delay_index_options,
    unread_sections,
    unread_tables,
)
from stockstan.models.sam.design import Design, design_of
from stockstan.models.sam.errors import CATCH
from stockstan.models.sam.groups import kind_of
from stockstan.models.sam.parameters import LEAST_SD, Parameters, curve_of, parameters_of
from stockstan.models.stated_biology import M_SCALE

_TABLES = (
    *("catch_at_age", "catch_se", "catch_precision", *BIOLOGY_TABLES),
    *("indices", "index_se", "index_cv", "index_precision"),
    *("landed_share_at_age", "landings_weight_at_age"),
)
# Options whose user would expect a different answer from the one that SAM can give.
_REFUSED = {
    "biology.recruitment_age_months": "SAM's recruits are the youngest age of the catch at age",
    "biology.recruitment_month": "SAM has yearly steps",
    "biology.maturity_by_month": "SAM has yearly steps; give maturity by age",
    "biology.growth": "SAM takes weights from data.weight_at_age or data.biology",
    "recruitment.loss": "SAM's recruitment errors are lognormal",
    "recruitment.autocorrelation": "SAM's errors around the curve are independent",
    "recruitment.years": "SAM fits the curve to every year",
}
_M_WITHOUT_PRIOR = (
    "Maximum likelihood estimates M without your prior, and the data alone seldom determine it. "
    "Use `--method mcmc`, or give `priors.natural_mortality_scale` a range."
)
_FEW_OBSERVATIONS = 3
_LARGEST_LOG = 700  # of a floating-point number


def check(stock: Stock) -> list[str]:
    _refuse_other_options(stock)
    design = design_of(stock)
    _refuse_catch_namesake(stock, design)
    parameters = parameters_of(stock, design)
    _refuse_overflow(stock, parameters)
    return [
        *_unused_notes(stock),
        *design.notes,
        *_recruitment_notes(stock, design),
        *_index_notes(stock, design, parameters),
        *_method_notes(stock),
    ]


def _refuse_other_options(stock: Stock) -> None:
    refuse(stock, _REFUSED)
    refuse_delay_index_options(stock, "SAM")
    if stock.config.prior_preset == "general":
        cause = "`general` is a set of priors for yddm and mddm; SAM scales its own to the data"
        raise stock.config_error("priors.preset", f"{cause}. Remove this key")
    for name, index in stock.config.indices.items():
        if index.catchability_months is not None:
            cause = "in SAM all months share a catchability; give each season as its own index"
            raise stock.config_error(f"indices.{name}.catchability_months", cause)
    if "hatchery" in stock.tables:
        cause = (
            "SAM does not tell hatchery fish from wild ones, so a projection would add them twice"
        )
        raise stock.config_error("data.hatchery", f"{cause}; remove it, or use model: vpa")


def _refuse_catch_namesake(stock: Stock, design: Design) -> None:
    """Equal names are one parameter, and those of the catch's errors are named after it."""

    def names(fleet: str | None, rows: pd.DataFrame) -> set[str]:
        correlation = design.correlations.get(fleet)
        return {*rows["alpha"], *rows["beta"], *(correlation.names if correlation else ())}

    rows = design.surveys.rows
    shared = names(None, design.catch_rows) & names(CATCH, rows[rows["index"] == CATCH])
    if clash := sorted(n for n in shared if f"[{CATCH}]" in n or f"[{CATCH}, age " in n):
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


def _unused_notes(stock: Stock) -> list[str]:
    unused = unread_tables(stock, _TABLES)
    unused += unread_sections(stock.config, ("sam", "priors", "fishing"))
    unused += [key for key in MONTHLY_FISHING if is_set(stock.config, key)]
    unused += ["priors.preset"] if stock.config.prior_preset else []
    return [f"SAM does not use `{key}`." for key in unused]


def _recruitment_notes(stock: Stock, design: Design) -> list[str]:
    if curve_of(stock) == "random_walk":
        return [
            "Recruitment is a random walk, with no stock-recruit curve, so there is no MSY. "
            "The reference points are per recruit (%SPR)."
        ]
    if curve_of(stock) == "constant":
        return _level_notes(stock, design)
    if (age := design.ages[0]) > 1:
        first = design.years[0]
        return [
            f"Recruits up to {first + age - 1} were spawned before the data begin; the SSB of "
            f"{first} stands in for theirs."
        ]
    return []


def _index_notes(stock: Stock, design: Design, parameters: Parameters) -> list[str]:
    rows = design.surveys.rows
    notes = index_notes(stock, rows) + [
        f"Index {name} measures the stock at the middle of its months."
        for name in rows["index"].unique()
        if stock.index(name).months is not None
    ]
    notes += [
        note
        for name, own in rows.groupby("index", sort=False)
        for notes_of in (_reading_notes, _idle_group_notes)
        for note in notes_of(stock, design, str(name), own)
    ]
    counts = Counter([*rows["q"], *design.observations["sigma"], *rows["power"]])
    few = [
        name
        for name, count in counts.items()
        if name and count < _FEW_OBSERVATIONS and not parameters.priors[name].is_fixed
    ]
    if few:
        notes.append(f"Fewer than {_FEW_OBSERVATIONS} observations inform {', '.join(few)}.")
    return notes


def _level_notes(stock: Stock, design: Design) -> list[str]:
    first, last = design.years[1], design.years[-1]
    if idle := [year for year in stock.config.recruitment.breaks if not first < year <= last]:
        message = (
            f"{idle[0]} has no recruits on one side; a break must be from {first + 1} to {last}"
        )
        raise stock.config_error("recruitment.breaks", message)
    return [
        "Recruitment varies about a constant level, with no stock-recruit curve, so there is no "
        "MSY. The reference points are per recruit (%SPR)."
    ]


def _reading_notes(stock: Stock, design: Design, name: str, rows: pd.DataFrame) -> list[str]:
    """What is assumed of an index's oldest age, and of its time."""
    index, notes = stock.index(name), []
    oldest = max(rows["age"].dropna(), default=design.ages[-1])
    if oldest < design.ages[-1] and index.plus_group is None:
        notes.append(
            f"Index {name}: its oldest age, {oldest}, is fitted to that age alone. If it holds "
            f"older fish too, set `indices.{name}.plus_group: true`."
        )
    when = SET_TIMINGS.get(timing_of("sam", index))
    if when and (index.months or index.time_of_year is not None or rows["month"].notna().any()):
        notes.append(f"Index {name} measures the {index.measures} {when}, whatever time is given.")
    return notes


def _idle_group_notes(stock: Stock, design: Design, name: str, rows: pd.DataFrame) -> list[str]:
    """Keys that ask for a parameter, or to share one, and get neither."""
    index, key = stock.index(name), f"indices.{name}"
    notes: list[str] = [
        Doubt(f"`{key}.{option}` is not used, as the groups of `{option}s` have their own names.")
        for option in ("sd_group", "catchability_group")
        if getattr(index, option) and isinstance(getattr(index, f"{option}s"), dict)
    ]
    return notes + [
        f"`{key}.{option}` applies to none of the index's values, and is not used."
        for option, column in (("power_groups", "power"), ("variance_link_groups", "beta"))
        if getattr(index, option) is not None and (rows[column] == "").all()
    ]


def _method_notes(stock: Stock) -> list[str]:
    config = stock.config
    if config.sampler.method != "ml":
        return ["`sampler.jitter` is for `method: ml`, and is not used."] * bool(
            config.sampler.jitter
        )
    notes = []
    idle = [
        name
        for name, prior in config.priors.items()
        if not isinstance(prior, str) and prior.family not in ("fixed", "uniform", "loguniform")
    ]
    if idle:
        notes.append(
            f"Maximum likelihood has no priors, so those of {listing(idle)} are not used. "
            "A fixed value holds, and a range bounds the search."
        )
    if M_SCALE in idle:
        notes.append(Doubt(_M_WITHOUT_PRIOR))
    if config.sam.survival_sd == 0:
        notes.append(
            f"Maximum likelihood needs some survival error, so its SD is {LEAST_SD}, not 0."
        )
    if config.sampler.engine == "cmdstan":
        notes.append(
            "Maximum likelihood runs on the embedded engine, as CmdStan gives no gradients."
        )
    return notes
