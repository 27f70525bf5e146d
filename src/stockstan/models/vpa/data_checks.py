"""Refuse a catch at age, or options, that a VPA cannot use."""

import numpy as np
import pandas as pd

from stockstan.biology.recruitment import curve_parameters
from stockstan.core.arrays import Bools, Ints
from stockstan.core.messages import Message, note
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import did_you_mean
from stockstan.models.age_structured.biology import by_age
from stockstan.models.options import is_set
from stockstan.models.vpa.cohorts import Cohorts, widths_of
from stockstan.models.vpa.terminal_f import selectivity


def catch_at_age(stock: Stock) -> pd.DataFrame:
    """Cells past a year's plus group stay empty."""
    if "catch_at_age" not in stock.tables:
        raise stock.config_error("data.catch_at_age", "a VPA needs the catch in numbers at age")
    catch = stock.tables["catch_at_age"]
    fished = np.flatnonzero(np.nan_to_num(catch.to_numpy(float)).any(axis=1))
    catch = catch.iloc[: fished.max(initial=-1) + 1]
    if len(catch) < 2 or catch.shape[1] < 2:
        raise stock.table_error("catch_at_age", "size", "a VPA needs two years and two ages")
    for kind, labels in (("year", catch.index), ("age", catch.columns)):
        if absent := sorted(set(range(labels[0], labels[-1])) - set(labels)):
            raise stock.table_error("catch_at_age", f"{kind} {absent[0]}", "is missing")
    values = catch.to_numpy(float)
    for cause, cells in _faults(values, stock.config.vpa.plus_group).items():
        for row, column in np.argwhere(cells):
            place = f"year {catch.index[row]}, age {catch.columns[column]}"
            raise stock.table_error("catch_at_age", place, cause)
    for age in catch.columns[~np.isnan(values).all(axis=0) & ~(values > 0).any(axis=0)]:
        cause = "is never caught, so a VPA cannot count it; drop the age or pool it"
        raise stock.table_error("catch_at_age", f"age {age}", cause)
    return catch


def _faults(catch: np.ndarray, plus_group: str) -> dict[str, Bools]:
    """Each cause with its cells, in the order in which they are reported."""
    widths, age = widths_of(catch)[:, None], np.arange(catch.shape[1])
    older = (age >= widths) & (widths >= 2)
    faults = {
        "is empty, and a VPA needs every catch; write 0 if there was none": (
            np.isnan(catch) & ~older
        ),
        "is negative, and a VPA needs every catch": catch < 0,
    }
    if plus_group == "changing":
        cause = "is 0, where the plus group changes and its ages are split by their catches"
        return faults | {f"{cause}; pool that age": (catch == 0) & _regrouped(widths[:, 0], age)}
    faults[
        "is empty from this age up. If the age before holds all the older fish, so that there is "
        "a plus group that changes over time, set `vpa.plus_group: changing`"
    ] = older
    if plus_group == "none":
        cause = "is 0, and with `plus_group: none` the two oldest ages need a catch in every year"
        faults[cause] = (catch == 0) & (age >= len(age) - 2)
    return faults


def _regrouped(widths: np.ndarray, age: np.ndarray) -> Bools:
    """The oldest ages of the years on either side of a change of plus group."""
    cells = np.zeros((len(widths), len(age)), bool)
    for year in np.flatnonzero(np.diff(widths)):
        cells[year : year + 2] |= age >= widths[year : year + 2].min() - 2
    return cells


def terminal_rule(stock: Stock, has_indices: bool, notes: list[Message]) -> str:
    vpa = stock.config.vpa
    rule = vpa.terminal_f or ("recent_selectivity" if has_indices else "recent_mean")
    if vpa.terminal_f is None:
        said = note("default_rule", "vpa.terminal_f is not given: {rule} is used.", rule=rule)
        notes.append(said)
    if "project_bootstrap" in vpa.model_fields_set and vpa.project_bootstrap and not vpa.bootstrap:
        raise stock.config_error("vpa.project_bootstrap", "needs replicates; set vpa.bootstrap")
    if 0 < vpa.bootstrap < 20:
        raise stock.config_error("vpa.bootstrap", "a 95% interval needs at least 20 replicates")
    _check_selectivity_options(stock)
    if rule == "recent_mean":
        for key in ("ridge", "bootstrap"):
            if getattr(vpa, key):
                raise stock.config_error(f"vpa.{key}", "needs a VPA that is tuned to indices")
        if has_indices or is_set(stock.config, "vpa.objective"):
            said = note(
                "untuned", "The VPA is untuned: no index or objective has a say in its terminal F."
            )
            notes.append(said)
    elif not has_indices:
        message = f"{rule} needs an abundance index; give data.indices, or use recent_mean"
        raise stock.config_error("vpa.terminal_f", message)
    elif vpa.oldest_f is not None:
        message = f"{rule} estimates this F; it can be given only with `terminal_f: recent_mean`"
        raise stock.config_error("vpa.oldest_f", message)
    elif not vpa.bootstrap:
        said = note(
            "no_intervals", "The VPA has no intervals; set vpa.bootstrap, to 1000 for example."
        )
        notes.append(said)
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


def check_recent_years(
    stock: Stock, cohorts: Cohorts, years: Ints, rule: str, has_ssb: bool
) -> None:
    """A year that is averaged must have all the ages of the last."""
    config, vpa, averaged = stock.config, stock.config.vpa, {}
    own_selectivity = rule == "by_age" or vpa.selectivity is not None
    if not own_selectivity or (vpa.ridge and vpa.ridge_towards != "zero"):
        if vpa.selectivity_years >= len(years):
            message = f"must be less than the {len(years)} years of catch"
            raise stock.config_error("vpa.selectivity_years", message)
        averaged["vpa.selectivity_years"] = vpa.selectivity_years + 1
    if has_ssb:
        averaged["reference_points.years"] = config.reference_points.years
        averaged["projection.current_f_years"] = config.projection.current_f_years
    for key, count in averaged.items():
        for year in years[-count:][cohorts.widths[-count:] < cohorts.last_width][::-1]:
            message = (
                f"reaches back to {year}, which has a younger plus group than {years[-1]}; "
                "use fewer years, or pool the later years to that plus group"
            )
            raise stock.config_error(key, message)


def check_recent_catch(stock: Stock, cohorts: Cohorts, ages: Ints, rule: str) -> None:
    """Each of the last year's `ages` that is caught must get an F."""
    vpa = stock.config.vpa
    window = (slice(-vpa.selectivity_years - 1, None), slice(len(ages)))
    catch = cohorts.catch[window]
    # `scaled` are the years with a catch at the ages that set the selectivity's scale.
    before, scaled = catch[:-1], selectivity(catch[None], vpa)[0].any(axis=-1)
    towards_selectivity = vpa.ridge and vpa.ridge_towards == "recent_selectivity"
    if towards_selectivity and not (scaled[-1] and scaled[:-1].any()):
        message = "zero catches leave the last years no selectivity on this `selectivity_scale`"
        raise stock.config_error("vpa.ridge_towards", message)
    needed = (catch[-1] > 0) | cohorts.restarts[window].any(axis=0)
    if vpa.selectivity is not None:
        for age in ages[needed & (by_age(vpa.selectivity, len(ages)) == 0)]:
            raise stock.config_error("vpa.selectivity", f"is 0 at age {age}, which is caught")
    if vpa.selectivity is not None or rule == "by_age":
        return
    needed[-2:] = vpa.oldest_f is None, False
    if rule == "recent_selectivity":
        before = before[scaled[:-1]]
    for age in ages[needed & ~before.any(axis=0)][::-1]:
        message = (
            f"age {age} has no catch in the {vpa.selectivity_years} years before the last that "
            "could give its terminal F; use more years, pool the oldest ages, or choose "
            "another `terminal_f`"
        )
        raise stock.config_error("vpa.selectivity_years", message)
