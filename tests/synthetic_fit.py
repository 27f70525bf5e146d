"""An Assessment made of random numbers, for testing what reads one without running Stan."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.engines.sampling import Sampled
from stockstan.inputs.config.schema import Config
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.assessment import labelled, value_of, values_of
from stockstan.models.priors import Prior, uniform
from stockstan.models.sampled import Autocorrelation, Fitted, assemble

YEARS = np.arange(1991, 2021)


def make_stock(name="Simulated stock", **config):
    return Stock(Config(name=name, model="yddm", **config), {}, hashes={"catch.csv": "ab" * 32})


def make_sampled(rng, chains, length):
    shape, dims = (chains, length), ("chain", "draw")
    statistics = {
        "lp": rng.normal(size=shape),
        "energy": rng.normal(size=shape),
        "diverging": np.zeros(shape, bool),
    }
    tree = xr.DataTree.from_dict(
        {
            "sample_stats": xr.Dataset(
                {name: (dims, values) for name, values in statistics.items()},
                {"chain": range(chains), "draw": range(length)},
            )
        }
    )
    diagnostics = {
        "max_rhat": 1.002,
        "max_rhat_of": "ssb0",
        "min_ess_bulk": 900.0,
        "min_ess_bulk_of": "ssb0",
        "divergences": 0,
        "max_tree_depth_hits": 0,
        "min_ebfmi": 0.9,
        "draws": chains * length,
        "chains": chains,
        "warmup": 500,
        "thin": 1,
        "sampling_seconds": 1.0,
    }
    return Sampled(tree, "embedded", diagnostics, converged=True, warnings=())


def make_fit(indices=("trawl",), name="Simulated stock", chains=2, length=200, ages=(), **changes):
    """A fit whose checks all pass. `changes` replace the arguments of `assemble`."""
    rng, n = np.random.default_rng(5), chains * length

    def around(centre, sd=0.1):
        return centre * rng.lognormal(0, sd, (n, *np.shape(centre)))

    biomass = around(20_000 + 9_000 * np.cos((YEARS - 1991) / 8))
    f = around(np.linspace(0.2, 0.5, len(YEARS)))
    yearly = {
        "biomass": biomass,
        "ssb": 0.6 * biomass,
        "recruits": around(5_000 * rng.lognormal(0, 0.3, len(YEARS))),
        "fishing_mortality": f,
        "b_ratio": biomass / 14_000,
        "f_ratio": f / 0.45,
    }
    sigmas = {f"sigma_index[{index}]": around(0.2) for index in indices}
    arguments = {
        "parameters": {"ssb0": around(30_000.0), "steepness": rng.beta(20, 8, n), **sigmas},
        "priors": {
            "ssb0": uniform(1_000, 300_000),
            "steepness": uniform(0.201, 1),
            "sigma_r": Prior("fixed", 0.5, 0.5, 0.5, 0.5),
            **dict.fromkeys(sigmas, uniform(0.01, 2)),
        },
        "years": YEARS,
        "yearly": yearly,
        "catch": _fitted(["catch"], ages, biomass * f),
        "index": _fitted(indices, (), biomass / 20_000),
        "reference_points": {"msy": around(6_000.0), "f_msy": around(0.45)},
        "forecast": {"year": 2021, "biomass": value_of(around(13_000.0))},
        "probabilities": {"b_below_msy": 0.8},
        "tables": _tables(yearly, around),
    }
    return assemble(make_stock(name), make_sampled(rng, chains, length), **arguments | changes)


def make_weighed_fit(correlation=0.6, errors=None, **changes):
    """A fit with mean weights, in grams. `errors` are in SDs, and alternate in sign if None."""
    expected = np.linspace(900, 600, len(YEARS))
    errors = 0.5 * (-1.0) ** YEARS if errors is None else errors
    observed = expected * np.exp(0.1 * errors)
    rows = pd.DataFrame({"series": MEAN_WEIGHT, "year": YEARS, "observed": observed})
    log_median = np.log(expected) + np.random.default_rng(6).normal(0, 0.01, (400, len(YEARS)))
    process = Autocorrelation.of(np.full(400, correlation), 1.0 * (YEARS[0] < YEARS))
    weights = Fitted(rows, log_median, np.array(0.1), (), process)
    table = pd.DataFrame({MEAN_WEIGHT: observed}, pd.Index(YEARS, name="year"))
    stock = replace(make_stock(units={"weight": "g"}), tables={MEAN_WEIGHT: table})
    return replace(make_fit(mean_weight=weights, **changes), stock=stock)


def _fitted(names, ages, expected):
    """Observations that fall above and below the fit in turn."""
    observed = np.median(expected, axis=0) * np.exp(0.2 * (-1.0) ** YEARS)
    parts = [
        pd.DataFrame({"series": name, "year": YEARS, "age": age, "observed": observed})
        for name in names
        for age in ages or [None]
    ]
    return Fitted(pd.concat(parts), np.tile(np.log(expected), len(parts)), np.array(0.15))


def _tables(yearly, around):
    f, ssb = np.linspace(0, 0.9, 20), np.linspace(0, 20_000, 20)
    by_age = yearly["biomass"][:, :, None] * [0.2, 0.3, 0.5]
    medians = {name: np.median(yearly[name], axis=0) for name in ("ssb", "recruits")}
    return {
        "at_age": labelled(
            values_of(by_age), quantity=["biomass"], year=YEARS, age=["1", "2", "3+"]
        ),
        "stock_recruit": pd.DataFrame({"year": YEARS, **medians}),
        "recruitment_curve": values_of(around(6_000 * ssb / (2_000 + ssb))).assign(ssb=ssb),
        "yield_curve": values_of(around(29_600 * f * (0.9 - f))).assign(fishing_mortality=f),
    }


def with_series(fit, **estimates):
    """The fit with other yearly estimates, each a number or one for every year."""
    parts = [
        pd.DataFrame({"year": YEARS, "quantity": name, "estimate": np.multiply(values, 1.0)})
        for name, values in estimates.items()
    ]
    others = fit.timeseries[~fit.timeseries["quantity"].isin(estimates)]
    return replace(fit, timeseries=pd.concat([others, *parts], ignore_index=True))


def monthly_catch(yearly_until=2010):
    """Yearly totals of 1,200, and then months of 100, each missed by 20% up and down in turn."""
    steps = [
        (year, month)
        for year in YEARS
        for month in ([None] if year <= yearly_until else range(1, 13))
    ]
    rows = pd.DataFrame(steps, columns=["year", "month"]).assign(series="catch")
    expected = np.where(rows["month"].isna(), 1200.0, 100.0)
    rows["observed"] = expected * np.exp(0.2 * (-1.0) ** np.arange(len(rows)))
    return Fitted(rows, np.tile(np.log(expected), (400, 1)), np.full(len(rows), 0.2))
