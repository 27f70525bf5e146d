"""Simulate a stock and its data from a delay-difference config, and write them to a folder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from stockstan.biology import delay
from stockstan.biology.delay import Life, Processes, Year, curve_of, f_msy, run_year, steady_state
from stockstan.biology.recruitment import Curve
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, note, phrase
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.inputs.text import listing
from stockstan.inputs.write import write_csv, write_stock
from stockstan.models.delay import data
from stockstan.models.delay.catches import Calendar, MeanWeights, catches_of, monthly_shares
from stockstan.models.delay.design import Design, Terms
from stockstan.models.delay.posterior import History, age_labels, by_age, history_of
from stockstan.models.delay.priors import is_hockey_stick, life_of, shape_name
from stockstan.models.delay.surveys import Surveys, effect_name, surveys_of
from stockstan.models.options import unused_keys
from stockstan.models.peel import without_indices
from stockstan.models.sampled import Autocorrelation

_FEWEST_CLASSES = 3  # a VPA needs a few ages below its plus group
_DIGITS = 5
_SIGMA_WEIGHT = 0.05
_INDEX_EXTRAS = ("index_se", "index_cv", "covariates")

# As headings these would not be read as indices, so a table with one keeps its `index` column.
_NOT_INDICES = {"year", "month", "date", "age", "value", "catch", "effort"}


@dataclass(frozen=True)
class Simulated:
    stock: Stock  # with the simulated `catch`, `indices` and any `mean_weight`
    at_age: dict[str, pd.DataFrame]  # `catch_at_age` and `weight_at_age`, for a VPA or SAM
    truth: pd.DataFrame  # a row a year
    parameters: dict[str, Any]
    notes: tuple[Message, ...]


def simulate(stock: Stock, seed: int) -> Simulated:
    if "simulation.years" not in stock.config.spec.reads:
        raise stock.config_error("model", "stocks are simulated from yddm or mddm")
    notes = unused_keys(stock)
    data.check_biology(stock)
    notes += data.check_options(stock)
    rng, calendar = np.random.default_rng(seed), _simulated_calendar(stock)
    surveys = surveys_of(stock, calendar, _index_rows(stock, calendar))
    data.check_coverage(stock, calendar, surveys)
    life = life_of(stock, calendar, max(surveys.young_classes, _FEWEST_CLASSES))
    parameters = _productivity(stock, life)
    curve = curve_of(life, stock.config.curve, *map(np.atleast_1d, parameters.values()))
    f = _fishing(stock, calendar, life, curve, rng)
    years = _run(stock, life, curve, f, rng)
    history = history_of(life, Terms.of(surveys, life), years, f[None])
    tables = {
        **{name: stock.tables[name] for name in _INDEX_EXTRAS if name in stock.tables},
        "catch": _catch(stock, calendar, history, rng),
        "indices": _indices(stock, surveys, history, rng),
        **_mean_weights(stock, calendar, history, rng.spawn(1)[0]),
    }
    truth = {
        "biomass": history.biomass[0],
        "ssb": history.ssb[0],
        "recruits": [year.recruits[0] for year in years],
        "fishing_mortality": f.sum(axis=1),
        "catch": history.catch[0],
    }
    recent_f = f[-stock.config.reference_points.years :]
    if unseen := [name for name in stock.index_names if name not in surveys.names]:
        rows = stock.tables["indices"]  # theirs stay until the priors that name them have gone
        tables["indices"] = pd.concat([tables["indices"], rows[rows["index"].isin(unseen)]])
    observed = without_indices(_with_shares(replace(stock, tables=tables), history), unseen)
    caught = np.concatenate([year.states for year in years]) * life.caught_share(f)
    at_age = _at_age(stock, calendar, life, caught, rng)
    notes += [
        note("unsimulated_index", "Index {index} has no value in the simulated years.", index=name)
        for name in unseen
    ]
    if not at_age:
        notes.append(note("no_ages", "There are no tables by age, as some age is never caught."))
    notes += _ruled_out(observed, parameters, f)
    parameters |= _reference_points(life, curve, recent_f, parameters["ssb0"])
    return Simulated(observed, at_age, _by_year(calendar, truth), parameters, tuple(notes))


def write_simulated(simulated: Simulated, folder: Path) -> None:
    """A config that can be fitted, its tables, the tables by age, and `truth.csv`."""
    config = simulated.stock.config
    name = config.name if "simulated" in config.name.lower() else f"Simulated like: {config.name}"
    labelled = config.model_copy(update={"name": name, "sensitivity": {}})
    write_stock(replace(simulated.stock, config=labelled), folder)
    write_tables(simulated.stock, folder)
    for table, frame in {**simulated.at_age, "truth": simulated.truth}.items():
        write_csv(frame, folder / f"{table}.csv")


def write_tables(stock: Stock, folder: Path) -> None:
    """The catch, the mean weights, and a column an index. An unused `month` is left out."""
    catch, indices = stock.tables["catch"], stock.tables["indices"]
    write_csv(catch.dropna(axis=1, how="all"), folder / "catch.csv")
    if MEAN_WEIGHT in stock.tables:
        write_csv(stock.tables[MEAN_WEIGHT], folder / f"{MEAN_WEIGHT}.csv")
    if indices["month"].isna().all() and not indices["index"].str.lower().isin(_NOT_INDICES).any():
        wide = indices.pivot(index="year", columns="index", values="value")
        write_csv(wide[list(indices["index"].unique())], folder / "indices.csv")


def _simulated_calendar(stock: Stock) -> Calendar:
    span = stock.config.simulation.years
    years = span.listed if span and span.open_from is None else ()
    if span is None and "catch" in stock.tables:
        years = tuple(Calendar.of(stock).years)
    if not 5 <= len(years) <= 500 or years[-1] - years[0] + 1 != len(years):
        raise stock.config_error("simulation.years", "give 5 to 500 years, such as 1990-2024")
    return Calendar.spanning(stock, years[0], years[-1])


def _index_rows(stock: Stock, calendar: Calendar) -> pd.DataFrame:
    """The config's own observations if it has some; else every index in every survey year."""
    span = stock.config.simulation.index_years
    if span is None and "indices" in stock.tables:
        rows = stock.observations()
    else:
        names = stock.index_names or list(stock.config.indices) or ["survey"]
        years = [year for year in calendar.years if span is None or year in span]
        cells = [(name, y, *at) for name in names for at in _cells(stock, name) for y in years]
        rows = pd.DataFrame(cells, columns=["index", "year", "month", "age"])
        rows = rows.astype({"month": "Int64", "age": "Int64"}).assign(value=np.nan)
    rows = rows[rows["year"].isin(calendar.years)]
    if rows.empty:
        raise stock.config_error("simulation.index_years", "none is among the simulated years")
    data.check_index_forms(stock, calendar, rows)
    return rows


def _cells(stock: Stock, name: str) -> list[tuple[int | None, int | None]]:
    """The month and age of each of an index's values in a year. A monthly series stays monthly."""
    if "indices" in stock.tables:
        table = stock.tables["indices"]
        cells = table.loc[table["index"] == name, ["month", "age"]].drop_duplicates()
        return list(cells.itertuples(index=False, name=None))
    groups = stock.index(name).catchability_months
    if not groups:
        return [(None, None)]
    months = range(1, 13)
    counts = {m: 1 if groups == "each" else sum(m in group for group in groups) for m in months}
    if max(counts.values()) != 1:
        message = "give groups of months from 1 to 12, with no month in two"
        raise stock.config_error(f"indices.{name}.catchability_months", message)
    return [(month, None) for month, count in counts.items() if count]


def _true_responses(stock: Stock, surveys: Surveys) -> tuple[Floats, Floats]:
    """Each observation's true power, and the sum of its covariates' effects."""
    given, responses = stock.config.simulation, surveys.responses
    for name in given.power:
        if name not in surveys.names:
            message = f"there is no such index; use one of {listing(surveys.names)}"
            raise stock.config_error(f"simulation.power.{name}", message)
    effects = dict.fromkeys(responses.effects, 0.0)
    for name, own in given.covariate_effects.items():
        for covariate, effect in own.items():
            if effect_name(name, covariate) not in effects:
                message = f"list `{covariate}` under `indices.{name}.covariates` too"
                raise stock.config_error(f"simulation.covariate_effects.{name}", message)
            effects[effect_name(name, covariate)] = effect
    powers = [
        given.power.get(name, 1.0 if isinstance(power, str) else power)
        for name, power in zip(surveys.rows["index"], responses.power, strict=True)
    ]
    if np.isnan(responses.covariates).any():
        year = surveys.rows["year"][np.isnan(responses.covariates).any(axis=1)].iloc[0]
        raise stock.table_error("covariates", f"year {year}", "a simulated index needs a value.")
    return np.array(powers), responses.covariates @ np.array(list(effects.values()))


def _ruled_out(simulated: Stock, parameters: dict[str, float], f: Floats) -> Iterator[Message]:
    """Truths outside the config's priors, which no fit of these data could recover."""
    priors = Design.of(simulated).priors
    bounds = priors.productivity | {"fishing_mortality": priors.fishing_mortality}
    truths = {name: (x, x) for name, x in parameters.items()}
    for name, (low, high) in (truths | {"fishing_mortality": (f[f > 0].min(), f.max())}).items():
        prior, span = bounds[name], phrase("{lower:.3g} to {upper:.3g}", lower=low, upper=high)
        if low < prior.lower or high > prior.upper:
            yield note(
                "truth_outside_prior",
                "A fit cannot find the true {name}, {truth}: `priors.{name}` allows {lower:.3g} to "
                "{upper:.3g}.",
                name=name,
                truth=span if high > low else format(low, ".3g"),
                lower=prior.lower,
                upper=prior.upper,
            )


def _with_shares(stock: Stock, history: History) -> Stock:
    """A monthly model cannot be fitted to yearly catches alone without their shares."""
    config, months = stock.config, stock.tables["catch"]["month"]
    if not config.spec.monthly or config.fishing.monthly_shares or months.notna().any():
        return stock
    shares = tuple(map(_rounded, history.step_catch[0].sum(axis=0) / history.catch.sum()))
    fishing = config.fishing.model_copy(update={"monthly_shares": shares})
    return replace(stock, config=config.model_copy(update={"fishing": fishing}))


def _productivity(stock: Stock, life: Life) -> dict[str, float]:
    """Without an SSB0, the stock is of the size whose MSY is the config's mean catch, or 1,000."""
    given, ssb0 = stock.config.simulation, stock.config.simulation.ssb0
    if ssb0 is None:
        shape = np.array(0.2 if is_hockey_stick(stock) else given.steepness)
        unit, even = curve_of(life, stock.config.curve, np.array(1.0), shape), _even(life)
        msy = steady_state(life, unit, even, f_msy(life, unit, even)).catch
        has_catch = "catch" in stock.tables
        wanted = catches_of(stock, Calendar.of(stock), even).mean_yearly if has_catch else 1000
        if not wanted > 0:
            raise stock.config_error("simulation.ssb0", "give it, as no catch is above zero")
        ssb0 = float(wanted / msy)
    value = (given.break_point or 0.2 * ssb0) if is_hockey_stick(stock) else given.steepness
    if is_hockey_stick(stock) and value >= ssb0:
        message = f"must be below `simulation.ssb0`, which is {ssb0:.4g}"
        raise stock.config_error("simulation.break_point", message)
    return {"ssb0": ssb0, shape_name(stock): value}


def _even(life: Life) -> Floats:
    return np.full(life.steps, 1 / life.steps)


def _fishing(
    stock: Stock, calendar: Calendar, life: Life, curve: Curve, rng: np.random.Generator
) -> Floats:
    """(year, step): a smooth path through the given yearly F, a random walk, and the season."""
    given, n_years = stock.config.simulation, calendar.n_years
    path = given.fishing_mortality or f_msy(life, curve, _even(life))[0] * np.array([0.7, 1.5, 1])
    log_f = np.interp(np.arange(n_years), np.linspace(0, n_years - 1, len(path)), np.log(path))
    walk = np.cumsum(rng.normal(0, given.sigma_f, n_years))
    log_f += walk - np.linspace(walk[0], walk[-1], n_years)  # tied at both ends, to keep the path
    if not calendar.monthly:
        return np.exp(log_f)[:, None]
    middles = (np.arange(calendar.n_steps) + 0.5) / 12 - 0.5
    trend = CubicSpline(np.arange(n_years), log_f, bc_type="natural")(middles)
    drift = np.zeros(12 + calendar.n_steps)
    varies_from = stock.config.fishing.season_varies_from or given.monthly_catch_from or 0
    for step in range(12 * max(varies_from - calendar.first_year, 0) + 12, len(drift)):
        drift[step] = rng.normal(0, given.sigma_season) - drift[step - 11 : step].sum()
    shares = _even(life)
    if "catch" in stock.tables:
        shares = monthly_shares(stock, Calendar.of(stock))
    elif stock.config.fishing.monthly_shares:
        shares = monthly_shares(stock, calendar)
    return np.exp(trend + drift[12:]).reshape(-1, 12) * shares


def _run(stock: Stock, life: Life, curve: Curve, f: Floats, rng: np.random.Generator) -> list[Year]:
    """From the equilibrium at the first year's F."""
    first_f, given = f[:1].sum(axis=1), stock.config.simulation
    steady = steady_state(life, curve, _even(life), first_f)
    if steady.recruits[0] <= 0:
        message = f"the stock cannot sustain the first year's F of {first_f[0]:.3g}; lower it"
        raise stock.config_error("simulation.fishing_mortality", message)
    opening, years = delay.equilibrium_opening(life, steady.recruits, first_f, steady.ssb), []
    gaps = np.minimum(np.arange(len(f)), 1.0)
    factors = np.exp(given.sigma_r * _errors(given.recruitment_correlation, gaps, rng))
    factors *= np.exp(-(given.sigma_r**2) / 2)
    if life.steps == 1:
        factors[0] = 1  # the yearly model's first year is the equilibrium itself
    sigma = given.sigma_survival
    deviations = rng.spawn(1)[0].normal(-(sigma**2) / 2, sigma, len(f))
    for year_f, factor, deviation in zip(f, factors[:, None], deviations, strict=True):
        years.append(run_year(life, opening, year_f[None], Processes(curve, factor, 0, deviation)))
        opening = years[-1].closing
    return years


def _errors(correlation: float, gaps: Floats, rng: np.random.Generator) -> Floats:
    """AR(1), with an SD of 1."""
    return Autocorrelation.of(correlation, gaps).coloured(rng.standard_normal((1, len(gaps))))[0]


def _reference_points(life: Life, curve: Curve, f: Floats, ssb0: float) -> dict[str, float]:
    season = f.sum(axis=0) / f.sum()
    best_f = f_msy(life, curve, season)
    best = steady_state(life, curve, season, best_f)
    k = delay.unfished_biomass(life, np.array([ssb0]))
    points = {"msy": best.catch, "b_msy": best.biomass, "f_msy": best_f, "k": k}
    return {name: float(value[0]) for name, value in points.items()}


def _catch(
    stock: Stock, calendar: Calendar, history: History, rng: np.random.Generator
) -> pd.DataFrame:
    given, true = stock.config.simulation, history.step_catch[0]
    rows: list[tuple[int, int | None, float]] = []
    noisy = true * rng.lognormal(0, given.sigma_c, true.shape)
    for year, catches in zip(calendar.years, noisy, strict=True):
        if calendar.monthly and year >= (given.monthly_catch_from or year):
            rows += [(year, month, catch) for month, catch in enumerate(catches, 1)]
        else:
            rows.append((year, None, catches.sum()))
    table = pd.DataFrame(rows, columns=["year", "month", "catch"]).astype({"month": "Int64"})
    return table.assign(catch=table["catch"].map(_rounded))


def _indices(
    stock: Stock, surveys: Surveys, history: History, rng: np.random.Generator
) -> pd.DataFrame:
    """Each catchability block has the mean 1 before its errors, so a break is a real one."""
    given, rows = stock.config.simulation.sigma_index, surveys.rows
    if isinstance(given, dict) and set(given) != set(surveys.names):
        message = f"give one number, or one for each of {', '.join(surveys.names)}"
        raise stock.config_error("simulation.sigma_index", message)
    sigma = rows["index"].map(given).to_numpy(float) if isinstance(given, dict) else given
    powers, shift = _true_responses(stock, surveys)
    true = pd.Series(history.measured[0] ** powers * np.exp(shift))
    values = true / true.groupby(surveys.block_of).transform("mean")
    errors = _errors(stock.config.simulation.index_correlation, surveys.gaps, rng)
    values *= np.exp(np.hypot(sigma, surveys.responses.errors) * errors)
    return surveys.with_values(values.map(_rounded).to_numpy())


def _mean_weights(
    stock: Stock, calendar: Calendar, history: History, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """In the years in which the config has some. Else in every year, if their SD is given."""
    given, years = stock.config.simulation, MeanWeights.of(stock, calendar).years
    if not len(years) and given.sigma_weight is None:
        return {}
    years = years if len(years) else np.array(calendar.years)
    true = history.catch[0] / history.numbers_caught[0] / stock.config.units.biomass_factor
    weights = MeanWeights(years, true[years - calendar.first_year])
    sigma = _SIGMA_WEIGHT if given.sigma_weight is None else given.sigma_weight
    noise = np.exp(sigma * _errors(given.weight_correlation, weights.gaps, rng))
    return {MEAN_WEIGHT: weights.table.mul(noise, axis=0).map(_rounded)}


def _at_age(
    stock: Stock, calendar: Calendar, life: Life, caught: Floats, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """The numbers caught, with errors, and their mean weight. `caught` is laid out as states."""
    numbers, mass = by_age(life, caught, "numbers"), by_age(life, caught, "biomass")
    if not numbers.all():  # no fishing between recruitment and New Year
        return {}
    noise = rng.lognormal(0, stock.config.simulation.sigma_catch_at_age, numbers.shape)
    weights = mass / numbers / stock.config.units.biomass_factor
    return {
        name: _by_year(calendar, dict(zip(age_labels(life), values.T, strict=True)))
        for name, values in (("catch_at_age", numbers * noise), ("weight_at_age", weights))
    }


def _by_year(calendar: Calendar, columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=pd.Index(calendar.years, name="year")).map(_rounded)


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
