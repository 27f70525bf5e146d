"""Whether SAM can fit a stock, and what it assumes about it."""

from collections import Counter

from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.biology import BIOLOGY_TABLES
from stockstan.models.age_structured.index_notes import index_notes
from stockstan.models.options import (
    refuse,
    refuse_delay_index_options,
    unread_sections,
    unread_tables,
)
from stockstan.models.sam.design import Design, design_of
from stockstan.models.sam.parameters import Parameters, curve_of, parameters_of

_TABLES = ("catch_at_age", "indices", *BIOLOGY_TABLES)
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
_FEW_OBSERVATIONS = 3


def check(stock: Stock) -> list[str]:
    _refuse_other_options(stock)
    design = design_of(stock)
    parameters = parameters_of(stock, design)
    return [
        *_unused_notes(stock),
        *design.notes,
        *_recruitment_notes(stock, design),
        *_index_notes(stock, design, parameters),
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


def _unused_notes(stock: Stock) -> list[str]:
    unused = unread_tables(stock, _TABLES) + unread_sections(stock.config, ("sam", "priors"))
    unused += ["priors.preset"] if stock.config.prior_preset else []
    return [f"SAM does not use `{key}`." for key in unused]


def _recruitment_notes(stock: Stock, design: Design) -> list[str]:
    if curve_of(stock) == "random_walk":
        return [
            "Recruitment is a random walk, with no stock-recruit curve, so there is no MSY. "
            "The reference points are per recruit (%SPR)."
        ]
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
    counts = Counter([*rows["q"], *rows["sigma"], *rows["power"]])
    few = [
        name
        for name, count in counts.items()
        if name and count < _FEW_OBSERVATIONS and not parameters.priors[name].is_fixed
    ]
    if few:
        notes.append(f"Fewer than {_FEW_OBSERVATIONS} observations inform {', '.join(few)}.")
    return notes
