"""The numbers of the advice sheet: the stock's status, its recent years, and what was assumed."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.ices_points import SSB_POINTS, STATUS_F_POINTS
from stockstan.advice.levels import SSB_LEVELS
from stockstan.advice.status import as_shown
from stockstan.advice.tables import by_year
from stockstan.core.messages import Message, phrase
from stockstan.models.assessment import Assessment

RECENT_YEARS = 5  # as in FRA's summary
_RECENT = ("biomass", "ssb", "catch", "exploitation_rate", "fishing_mortality")
_Row = tuple[str, float, str, int, float, float]
_FORECAST = phrase("Forecast")


def projected(advice: CatchAdvice, column: str = "estimate") -> pd.DataFrame:
    """Under the rule, by year and quantity: ICES's medians or FRA's means, and the chances."""
    rows = advice.projection
    rows = rows[rows["scenario"] == advice.scenario.name]
    return as_advised(rows, advice).pivot(index="year", columns="quantity", values=column)


def as_advised(rows: pd.DataFrame, advice: CatchAdvice) -> pd.DataFrame:
    """Rows of the projection, whose `estimate` is the median if the rule is ICES's."""
    return rows.assign(estimate=rows["median"].fillna(rows["estimate"])) if advice.ices else rows


def last_catch_year(advice: CatchAdvice) -> int:
    return int(advice.projection["year"].min()) - 1


def recent_years(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """The last five years with a catch, and the forecast up to the year of the advice."""
    shown, last = as_shown(fit, advice), last_catch_year(advice)
    past = pd.DataFrame({name: shown.series(name)["estimate"] for name in _RECENT})
    future = projected(advice).loc[: advice.year, list(_RECENT)]
    table = pd.concat([past.loc[:last].tail(RECENT_YEARS), future]).astype(float)
    for point in ("f_msy", "f_target"):
        if (ratio := _f_over(shown, advice, point, table["fishing_mortality"])) is not None:
            table[f"f_over_{point}"] = ratio
    return table.assign(forecast=table.index > last).rename_axis(index="year", columns=None)


def stock_status(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """The SSB and F of a `year` against each reference point of the rule.

    The year is the last with a catch. ICES judges the SSB of the year after it.
    """
    shown = as_shown(fit, advice)
    recent = recent_years(shown, advice)
    rows = [*_ssb_status(shown, advice, recent), *_f_status(shown, advice, recent)]
    columns = ["reference_point", "level", "quantity", "year", "estimate", "ratio"]
    return pd.DataFrame(rows, columns=columns).set_index("reference_point")


def _ssb_status(shown: Assessment, advice: CatchAdvice, recent: pd.DataFrame) -> Iterator[_Row]:
    year, points = last_catch_year(advice) + bool(advice.ices), advice.reference_points
    ssb = shown.series("ssb")["estimate"].get(year, recent.loc[year, "ssb"])
    by_ssb = shown.stock.config.reference_points.kobe == "spr"
    own = shown.series("b_ratio")["estimate"] if by_ssb else pd.Series(dtype=float)
    names = SSB_POINTS[::-1] if advice.ices else (*SSB_LEVELS, "ssb_msy")
    for name, level in _levels(shown, advice, names).items():
        ratio = ssb / level if level else np.nan
        is_msy = points[name] == points.get("ssb_msy")
        yield name, level, "ssb", year, ssb, own.get(year, ratio) if is_msy else ratio


def _f_status(shown: Assessment, advice: CatchAdvice, recent: pd.DataFrame) -> Iterator[_Row]:
    year = last_catch_year(advice)
    f = recent.loc[year, "fishing_mortality"]
    names = STATUS_F_POINTS if advice.ices else ("f_target", "f_msy")
    for name, level in _levels(shown, advice, names).items():
        ratio = recent.loc[year].get(f"f_over_{name}", f / level if level else np.nan)
        yield name, level, "fishing_mortality", year, f, ratio


def _levels(shown: Assessment, advice: CatchAdvice, names: Iterable[str]) -> dict[str, float]:
    """Those that the advice has. An MSY level has the value of the fit's key figures."""
    points = advice.reference_points
    values = {**points, **shown.reference_points}
    known = [name for name in names if name in points and not _is_the_target(advice, name)]
    return {name: values[name]["estimate"] or 0.0 for name in known}


def interim_assumptions(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """What every catch option starts from, with the `basis` of each value as a message."""
    tables = [projected(advice, column) for column in ("estimate", "lower", "upper")]
    rows = [
        (year, name, *(table.loc[year, name] for table in tables), basis)
        for year, name, basis in _assumed(fit, advice)
        if name in tables[0]
    ]
    return pd.DataFrame(rows, columns=["year", "quantity", "estimate", "lower", "upper", "basis"])


def _assumed(fit: Assessment, advice: CatchAdvice) -> Iterator[tuple[int, str, Message]]:
    settings, start = advice.settings["projection"], last_catch_year(advice) + 1
    known = projected(advice).get("p_catch_taken", pd.Series(dtype=float)).dropna().index
    for year in range(start, advice.year):
        count = settings["current_f_years"]
        f, catch = phrase("The mean of the last {count} years", count=count), _FORECAST
        if year in known:
            f, catch = phrase("The F that takes the given catch"), phrase("Given")
        elif str(year) in settings["known_f"]:
            f = phrase("Given")
        elif settings["fishing"] == "random_walk":
            f = phrase("The last F, with its random walk")
        yield from [(year, "fishing_mortality", f), (year, "catch", catch)]
        yield from ((year, name, _FORECAST) for name in ("landings", "discards"))
    for year in range(start, advice.year + 1):
        yield year, "recruits", _recruits_basis(fit, advice, year)
    for year in range(start, advice.year + 1):
        if year == advice.year or year not in fit.series("ssb").index:
            # Where fishing comes before spawning, each option has its own.
            own = year == advice.year and by_year(advice.projection, "ssb")[year].nunique() > 1
            yield year, "ssb", phrase("Under the rule") if own else _FORECAST


def _recruits_basis(fit: Assessment, advice: CatchAdvice, year: int) -> Message:
    settings = advice.settings["projection"]
    if str(year) in settings["known_recruits"]:
        return phrase("Given")
    surveyed = year == last_catch_year(advice) + 1 and "next_recruits" in fit.parameters
    if surveyed or year in fit.series("recruits").index:
        return phrase("Estimated by the fit")
    if isinstance(settings["recruits"], dict):
        return phrase("Drawn from those of {years}", years=str(settings["recruits"]["resample"]))
    return _FORECAST


def _is_the_target(advice: CatchAdvice, name: str) -> bool:
    """A level that has two names is listed once."""
    points, twins = advice.reference_points, {"ssb_msy": "ssb_target", "f_target": "f_msy"}
    return name in twins and points[name] == points.get(twins[name])


def _f_over(shown: Assessment, advice: CatchAdvice, point: str, f: pd.Series) -> pd.Series | None:
    """By year. It is the fit's own ratio where there is one, as that allows for selectivity."""
    points, last = advice.reference_points, last_catch_year(advice)
    if point not in points or not points[point]["estimate"] or _is_the_target(advice, point):
        return None
    ratio = f / points[point]["estimate"]
    if (own := own_ratio(shown, advice, point)).empty:
        return ratio
    ratio = ratio.mask(ratio.index <= last, own)
    # Until the rule starts, F has the selectivity of current F.
    source, factor = _ratio_source(shown, advice, point)
    now, over = (shown.reference_points.get(x) for x in ("f_current", f"f_current_over_{source}"))
    if now and over and now["estimate"] and over["estimate"]:
        waiting = (ratio.index > last) & (ratio.index < advice.year)
        ratio = ratio.mask(waiting, f / now["estimate"] * over["estimate"] * factor)
    return ratio


def own_ratio(shown: Assessment, advice: CatchAdvice, point: str) -> pd.Series:
    """The fit's F over the advice's `f_msy` or `f_target`, by year; empty if it has none."""
    source, factor = _ratio_source(shown, advice, point)
    if source == "f_msy":
        return (shown.series("f_ratio")["estimate"] * factor).dropna()
    table = shown.tables["status"]
    return table[table["quantity"] == "f_over_f_target"].set_index("year")["estimate"]


def _ratio_source(shown: Assessment, advice: CatchAdvice, point: str) -> tuple[str, float]:
    """The point whose ratio the fit has, and the factor that makes it the ratio to `point`.

    A fit has a ratio to its own %SPR target. Any other target is a multiple of Fmsy, as it is in
    the Kobe plot.
    """
    if point == "f_msy":
        return point, 1.0
    own = shown.stock.config.projection.rule.f_target
    advised = advice.settings["projection"]["rule"]["f_target"]
    if "status" in shown.tables and own and own.spr and advised and advised["spr"] == own.spr:
        return point, 1.0
    levels = {name: x["estimate"] or np.nan for name, x in advice.reference_points.items()}
    return "f_msy", levels.get("f_msy", np.nan) / levels[point]
