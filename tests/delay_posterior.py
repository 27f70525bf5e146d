"""The delay-difference posterior, written out from the manual. It shares no code with the package.

It is a density of the scalars, log recruits, survival deviations, log F and the season, up to a
constant.
"""

import numpy as np
import pandas as pd
from scipy import integrate, special, stats

normal = stats.norm.logpdf


def lognormal(x, median, log_sd):
    return stats.lognorm.logpdf(x, log_sd, scale=median).sum()


def covariance(sigma, correlation, times):
    """Of AR(1) errors."""
    sigma = np.broadcast_to(sigma, len(times))
    return np.outer(sigma, sigma) * correlation ** np.abs(np.subtract.outer(times, times))


def correlated(errors, sigma, correlation, times):
    return stats.multivariate_normal(cov=covariance(sigma, correlation, times)).logpdf(errors)


def log_posterior(cohorts, rows, recruits, log_f, season=None, n_fixed=0, q="uniform"):
    """Under flat priors, but with the steps of F that the config's preset has.

    `season` has the 12 fixed months and then every step. `rows` name their `block`.
    """
    p, general = cohorts.parameters, cohorts.stock.config.priors.get("preset") == "general"
    years = range(0 if season is not None or "initial_numbers_scale" in p else 1, len(recruits))
    expected = np.log([cohorts.curve(cohorts.parents(year)) for year in years])
    deviations = np.log(recruits[years]) - expected + p["sigma_r"] ** 2 / 2
    total = correlated(deviations, p["sigma_r"], p.get("recruitment_correlation", 0), years)
    if sigma := p.get("sigma_survival"):
        total += normal(cohorts.deviations, -(sigma**2) / 2, sigma).sum()
    total += mean_weight_log_density(cohorts) if "sigma_weight" in p else 0
    total += catch_log_density(cohorts)
    total += sum(block_log_density(cohorts, own, q) for _, own in rows.groupby("block"))
    step = stats.t(4) if general else stats.norm()
    if season is None:
        steps, scale = np.diff(log_f), p["sigma_f"] * (step_scales(cohorts) if general else 1)
        total += 0 if general else log_f[cohorts.f > 0][0]
    else:
        slope, scale = np.diff(log_f - season[12:]), p["sigma_trend"]
        steps = slope[1:] - (0.9 if general else 1) * slope[:-1]
        if general:
            scale *= step_scales(cohorts)[
                np.clip((np.arange(2, len(log_f)) - 6) // 12, 0, len(recruits) - 2)
            ]
        sums = [season[t + 1 : t + 13].sum() for t in range(n_fixed, len(log_f))]
        total += normal(sums, 0, p.get("sigma_season", 1)).sum()
    total += (step.logpdf(steps / scale) - np.log(scale)).sum()
    return total


def mean_weight_log_density(cohorts):
    p, given = cohorts.parameters, cohorts.stock.tables["mean_weight"]["mean_weight"]
    errors = np.log(given.to_numpy() / cohorts.mean_weight(given.index)) - p["weight_bias"]
    return correlated(errors, p["sigma_weight"], p["weight_correlation"], given.index.to_numpy())


def catch_log_density(cohorts):
    stock, sigma, total = cohorts.stock, cohorts.parameters["sigma_c"], 0
    expected, table = cohorts.catch.reshape(-1, cohorts.steps), stock.tables["catch"]
    for year, month, catch in table[table["catch"] > 0].itertuples(index=False):
        own = expected[year - cohorts.first_year]
        if cohorts.steps == 1 or not pd.isna(month):
            total += normal(np.log(catch), np.log(own[0 if pd.isna(month) else month - 1]), sigma)
        elif stock.config.fishing.yearly_catch == "split":
            shares = np.array(stock.config.fishing.monthly_shares)
            total += normal(np.log(catch * shares / shares.sum()), np.log(own), sigma).sum()
        else:
            variance = sigma**2 * ((own / own.sum()) ** 2).sum()
            mean = np.log(own.sum()) + (sigma**2 - variance) / 2
            total += normal(np.log(catch), mean, np.sqrt(variance))
    by_totals = cohorts.steps == 12 and stock.config.fishing.yearly_catch == "total"
    if by_totals and table["month"].isna().all():
        shares = np.array(stock.config.fishing.monthly_shares)
        caught = expected[(table["catch"] > 0).to_numpy()].sum(axis=0)
        ratio = caught[shares > 0] / caught.sum() / (shares[shares > 0] / shares.sum())
        total += normal(np.log(ratio), 0, 0.03).sum()
    return total


def block_log_density(cohorts, rows, q):
    """`q` is the flat prior to integrate the catchability under, or None for its value."""
    p, stock, name = cohorts.parameters, cohorts.stock, rows["index"].iloc[0]
    index, power = stock.index(name), stock.index(name).power
    if isinstance(power, str):
        power, q = p[f"power[{name if power == 'estimate' else power}]"], q and "loguniform"
    measured = [cohorts.measured(*row) for row in rows[["index", "year", "month"]].to_numpy()]
    residuals = np.log(rows["value"].to_numpy()) - power * np.log(measured)
    for covariate in index.covariates:
        z = stock.tables["covariates"][covariate]
        own = z.loc[cohorts.first_year : stock.tables["catch"]["year"].max()]
        z = (z.loc[rows["year"]].to_numpy() - own.mean()) / own.std()
        residuals -= p[f"covariate_effect[{name}, {covariate}]"] * z
    errors = np.zeros(len(rows))
    if "index_cv" in stock.tables:
        cv = rows[["index", "year"]].merge(stock.tables["index_cv"], "left")["value"].fillna(0)
        errors = np.sqrt(np.log(1 + cv.to_numpy() ** 2))
    sigma = np.sqrt(p[f"sigma_index[{index.sd_group or name}]"] ** 2 + errors**2)
    times = (rows["year"] + rows["month"].fillna(0) / 12).to_numpy(float)
    noise = sigma, p.get("index_correlation", 0), times * (1 if rows["year"].is_unique else 12)
    if q is None:
        return correlated(residuals - np.log(p[f"catchability[{rows['block'].iloc[0]}]"]), *noise)
    grid = residuals.mean() + np.linspace(-12, 12, 1601) * sigma.max()
    density = correlated(residuals - grid[:, None], *noise) + (q == "uniform") * grid
    return density.max() + np.log(integrate.trapezoid(np.exp(density - density.max()), grid))


def yearly_catches(cohorts):
    return cohorts.stock.tables["catch"].groupby("year")["catch"].sum().to_numpy()


def step_scales(cohorts):
    catch = yearly_catches(cohorts)
    logs = pd.Series(np.log(np.where(catch > 0, catch, np.nan))).interpolate(limit_direction="both")
    typical = np.exp(np.average(logs, weights=catch))
    return np.maximum(typical / np.exp(logs.rolling(2).min()[1:].to_numpy()), 1) ** 0.3


def f_over_m(cohorts):
    catch = yearly_catches(cohorts)
    f = cohorts.f * (cohorts.numbers @ (cohorts.weight * cohorts.selected)) / cohorts.biomass
    mean_log_f = np.average(np.log(cohorts.by_year(f)[catch > 0]), weights=catch[catch > 0])
    return np.exp(mean_log_f) / (cohorts.m * cohorts.steps)


def general_priors(cohorts):
    p, stated_m = cohorts.parameters, cohorts.stock.config.biology.natural_mortality
    table = cohorts.stock.tables["catch"].dropna(subset="catch")
    steps = np.where(table["month"].isna(), cohorts.steps, 1)
    per_step = table["catch"] / steps
    early = table["year"].isin(table["year"].unique()[:3]).to_numpy()
    old = min(np.average(per_step, weights=steps * early) / np.average(per_step, weights=steps), 1)
    median = (0.75 + 0.25 * old) * min(1.2 / stated_m**0.5, 3)
    total = stats.t.logpdf(np.log(f_over_m(cohorts)), 6, np.log(median), 0.52 - 0.1 * old) - np.log(
        p["ssb0"]
    )
    early_f = max(cohorts.by_year(cohorts.f)[:3].mean(), 1e-4 * cohorts.m * cohorts.steps)
    total += share_log_density(p["initial_depletion"], cohorts.spr(early_f) / cohorts.spr(0), 0.5)
    if "break_point" in p:
        total += share_log_density(p["break_point"] / p["ssb0"], 0.25, 0.8) - np.log(p["ssb0"])
    else:
        total += stats.beta.logpdf(p["steepness"], 5, 1.25)
    spreads = {"sigma_r": (0.55, 0.45), "sigma_f": (0.15, 0.6), "sigma_index": (0.25, 0.7)}
    spreads |= {"sigma_trend": (0.005, 0.8), "sigma_season": (0.1, 0.7)}
    spreads |= {"sigma_survival": (0.12, 0.5), "initial_numbers_scale": (1, 0.2 + 0.5 * old)}
    spreads |= {"sigma_c": (0.1, 0.5)} if cohorts.steps == 12 else {}
    for name in cohorts.stock.tables.get("index_cv", {"index": []})["index"]:
        spreads[f"sigma_index[{name}]"] = (0.1, 0.8)
    for name, value in p.items():
        if numbers := spreads.get(name, spreads.get(name.partition("[")[0])):
            total += lognormal(value, *numbers)
    return total


def share_log_density(share, median, spread):
    return normal(special.logit(share), special.logit(median), spread) - np.log(share * (1 - share))


def response_priors(p):
    powers = [x for name, x in p.items() if name.startswith("power")]
    effects = [x for name, x in p.items() if name.startswith("covariate_effect")]
    total = lognormal(powers, 1, 0.5) + normal(effects, 0, 0.5).sum()
    if "sigma_weight" in p:
        total += lognormal(p["sigma_weight"], 0.1, 0.5) + normal(p["weight_bias"], 0, 0.1)
    return total
