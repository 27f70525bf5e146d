"""Checks on the config of a VPA that need no data."""

from stockstan.arrays import Ints
from stockstan.biology.recruitment import curve_parameters
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import did_you_mean
from stockstan.messages import Message, note
from stockstan.models.options import is_set


def terminal_rule(stock: Stock, has_indices: bool, notes: list[Message]) -> str:
    vpa = stock.config.vpa
    rule = vpa.terminal_f or ("recent_selectivity" if has_indices else "recent_mean")
    if vpa.terminal_f is None:
        notes.append(
            note("default_rule", "vpa.terminal_f is not given: {rule} is used.", rule=rule)
        )
    if vpa.project_bootstrap and not vpa.bootstrap:
        raise stock.config_error("vpa.project_bootstrap", "needs replicates; set vpa.bootstrap")
    if 0 < vpa.bootstrap < 20:
        raise stock.config_error("vpa.bootstrap", "a 95% interval needs at least 20 replicates")
    _check_selectivity_options(stock)
    if rule == "recent_mean":
        for key in ("ridge", "bootstrap"):
            if getattr(vpa, key):
                raise stock.config_error(f"vpa.{key}", "needs a VPA that is tuned to indices")
        if has_indices or is_set(stock.config, "vpa.objective"):
            notes.append(
                note(
                    "untuned",
                    "The VPA is untuned: no index or objective has a say in its terminal F.",
                )
            )
    elif not has_indices:
        message = f"{rule} needs an abundance index; give data.indices, or use recent_mean"
        raise stock.config_error("vpa.terminal_f", message)
    elif vpa.oldest_f is not None:
        message = f"{rule} estimates this F; it can be given only with `terminal_f: recent_mean`"
        raise stock.config_error("vpa.oldest_f", message)
    elif not vpa.bootstrap:
        notes.append(
            note(
                "no_intervals", "The VPA has no intervals; set vpa.bootstrap, to 1000 for example."
            )
        )
    return rule


def _check_selectivity_options(stock: Stock) -> None:
    config, vpa = stock.config, stock.config.vpa
    if vpa.ridge and not any(vpa.ridge_weights):
        raise stock.config_error("vpa.ridge_weights", "are all 0, which leaves no penalty")
    scaled = [
        f"indices.{name}.measures"
        for name, index in config.indices.items()
        if index.measures == "exploitable_biomass"
    ]
    if vpa.ridge and vpa.ridge_towards == "recent_selectivity":
        scaled.append("vpa.ridge_towards")
    if scaled and vpa.selectivity_scale == "none":
        message = "needs a selectivity, and `vpa.selectivity_scale: none` leaves F as it is"
        raise stock.config_error(scaled[0], message)


def check_lists(stock: Stock, ages: Ints) -> None:
    for key in ("selectivity", "ridge_weights"):
        if (count := len(getattr(stock.config.vpa, key) or ())) > len(ages):
            message = f"has {count} values for the {len(ages)} ages {ages[0]} to {ages[-1]}"
            raise stock.config_error(f"vpa.{key}", message)


def check_recruitment(stock: Stock) -> None:
    settings = stock.config.recruitment
    if settings.curve is None:
        return
    names = [*curve_parameters(settings.curve), "sd", "autocorrelation"]
    for name, value in settings.fixed.items():
        key = f"recruitment.fixed.{name}"
        if name not in names:
            message = f"{settings.curve} has only {', '.join(names)}.{did_you_mean(name, names)}"
            raise stock.config_error(key, message)
        if name == "autocorrelation":
            if abs(value) >= 1:
                raise stock.config_error(key, "must be between -1 and 1")
        elif value < 0 or (value == 0 and name != "sd"):
            raise stock.config_error(key, "must be above 0")
