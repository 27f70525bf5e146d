"""Checks on the config of a VPA that need no data."""

from stockstan.arrays import Ints
from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.inputs.stock import LANDINGS_TABLES, Stock
from stockstan.inputs.text import did_you_mean
from stockstan.models.age_structured.biology import BIOLOGY_TABLES
from stockstan.models.options import MONTHLY_FISHING, is_set, refuse, unread_sections, unread_tables

_OF_OTHER_MODELS = (
    *("biology.recruitment_age_months", "biology.recruitment_month", "biology.maturity_by_month"),
    *("biology.growth", "sampler.chains", "sampler.iterations", "sampler.warmup", "sampler.thin"),
    *("sampler.engine", "sampler.quick", "sampler.target_accept"),
    *MONTHLY_FISHING,
)
_OF_A_CURVE = ("recruitment.loss", "recruitment.autocorrelation", "recruitment.fixed")


def unused(stock: Stock) -> list[str]:
    """Notes on the settings and tables that only other models use."""
    config = stock.config
    idle = _OF_OTHER_MODELS + (_OF_A_CURVE if config.recruitment.curve is None else ())
    keys = unread_sections(config, ["vpa", "fishing"])
    keys += [key for key in idle if is_set(config, key)]
    read = ("catch_at_age", "indices", "hatchery", "catch", *BIOLOGY_TABLES, *LANDINGS_TABLES)
    keys += unread_tables(stock, read)
    notes = [f"A VPA with these settings does not use {', '.join(keys)}."] if keys else []
    if "catch" in stock.tables:
        notes.append("A VPA does not fit data.catch: its catch is catch at age times weight.")
    return notes


def terminal_rule(stock: Stock, has_indices: bool, notes: list[str]) -> str:
    vpa = stock.config.vpa
    rule = vpa.terminal_f or ("recent_selectivity" if has_indices else "recent_mean")
    if vpa.terminal_f is None:
        notes.append(f"vpa.terminal_f is not given: {rule} is used.")
    if vpa.project_bootstrap and not vpa.bootstrap:
        raise stock.config_error("vpa.project_bootstrap", "needs replicates; set vpa.bootstrap")
    if 0 < vpa.bootstrap < 20:
        raise stock.config_error("vpa.bootstrap", "a 95% interval needs at least 20 replicates")
    _check_rule_options(stock, rule, notes)
    if rule == "recent_mean":
        for key in ("ridge", "bootstrap"):
            if getattr(vpa, key):
                raise stock.config_error(f"vpa.{key}", "needs a VPA that is tuned to indices")
        if has_indices or is_set(stock.config, "vpa.objective"):
            notes.append("The VPA is untuned: no index or objective has a say in its terminal F.")
    elif not has_indices:
        message = f"{rule} needs an abundance index; give data.indices, or use recent_mean"
        raise stock.config_error("vpa.terminal_f", message)
    elif vpa.oldest_f is not None:
        message = f"{rule} estimates this F; it can be given only with `terminal_f: recent_mean`"
        raise stock.config_error("vpa.oldest_f", message)
    elif not vpa.bootstrap:
        notes.append("The VPA has no intervals; set vpa.bootstrap, to 1000 for example.")
    return rule


def _check_rule_options(stock: Stock, rule: str, notes: list[str]) -> None:
    config, vpa = stock.config, stock.config.vpa
    if rule != "fixed_selectivity":
        refuse(stock, {"vpa.selectivity": "is for `terminal_f: fixed_selectivity`"})
    if rule == "by_age":
        refuse(stock, {"vpa.last_recruits": "`terminal_f: by_age` estimates these recruits"})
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
    idle = [] if vpa.ridge else ["vpa.ridge_towards", "vpa.ridge_weights"]
    idle += [] if scaled or rule == "recent_selectivity" else ["vpa.selectivity_scale"]
    if keys := [key for key in idle if is_set(config, key)]:
        notes.append(f"A VPA with these settings does not use {', '.join(keys)}.")


def check_lists(stock: Stock, ages: Ints) -> None:
    for key in ("selectivity", "ridge_weights"):
        if (count := len(getattr(stock.config.vpa, key) or ())) > len(ages):
            message = f"has {count} values for the {len(ages)} ages {ages[0]} to {ages[-1]}"
            raise stock.config_error(f"vpa.{key}", message)


def parameter_names(curve: str) -> list[str]:
    shape = ["shape"] if curve == "bent_hockey_stick" else []
    return ["slope", SCALE_NAMES[curve], *shape, "sd", "autocorrelation"]


def check_recruitment(stock: Stock) -> None:
    settings = stock.config.recruitment
    if settings.curve is None:
        return
    if settings.curve not in SCALE_NAMES:
        message = f"a VPA fits one of {', '.join(SCALE_NAMES)}, or no curve"
        raise stock.config_error("recruitment.curve", message)
    names = parameter_names(settings.curve)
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
