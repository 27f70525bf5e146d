"""The names and units that a reader sees for quantities, parameters and models."""

import re

from stockstan.evaluation.findings import is_sampled
from stockstan.inputs.stock import Stock
from stockstan.language import marked, tr
from stockstan.models.assessment import Assessment
from stockstan.quantities import YEARLY, ParameterId, element_words, quantity, unit_words

CURVES = {
    "beverton_holt": marked("Beverton-Holt"),
    "ricker": marked("Ricker"),
    "hockey_stick": marked("Hockey stick"),
    "random_walk": marked("Random walk"),
    "constant": marked("Constant"),
    "bent_hockey_stick": marked("Bent hockey stick"),
}
METHODS = {"mcmc": marked("MCMC"), "ml": marked("maximum likelihood")}


def name_of(key: str) -> str:
    return described(key)[0] or key[:1].upper() + key[1:].replace("_", " ")


def described(key: str) -> tuple[str, str]:
    """The name and unit of a key, or of an element such as sigma_index[trawl]; "" if unknown."""
    if match := re.fullmatch(r"f_spr(\d+(_\d+)?)", key):
        return tr("F at {spr}% SPR", spr=match[1].replace("_", ".")), tr(YEARLY.unit)
    known = quantity(key)
    return tr(known.label), tr(known.dimension.unit)


def title_of(stock: Stock, key: str) -> str:
    """The name of a key for this stock, whose status may be judged by its spawning biomass."""
    if (own := ParameterId.parse(key)).label:
        return tr("{name}: {text}", name=name_of(key), text=element_words(own).worded())
    by_ssb = {"b_ratio": "ssb_over_ssb_msy", "b_below_msy": "ssb_below_msy"}
    return name_of(by_ssb.get(key, key) if stock.config.reference_points.kobe == "spr" else key)


def unit_of(stock: Stock, key: str) -> str:
    return unit_words(described(key)[1], stock.config.units).worded()


def label_of(stock: Stock, key: str) -> str:
    """A name with its unit, such as "Biomass (t)"."""
    title, unit = title_of(stock, key), unit_of(stock, key)
    return tr("{name} ({unit})", name=title, unit=unit) if unit else title


def model_name(stock: Stock) -> str:
    return tr(stock.config.spec.title) or name_of(stock.config.model)


def fitted_by(fit: Assessment) -> str:
    """The model's name, and how a Stan model was fitted."""
    if not fit.method:
        return model_name(fit.stock)
    return tr("{model} by {method}", model=model_name(fit.stock), method=tr(METHODS[fit.method]))


def interval_name(fit: Assessment) -> str | None:
    """What a fit's intervals are, or None if it has none."""
    if is_sampled(fit):
        return tr("95% credible interval")
    if fit.method == "ml":
        return tr("95% confidence interval")
    return tr("95% bootstrap interval") if fit.timeseries["lower"].notna().any() else None
