"""SAM's joint density, written out from docs/sam.md, for small stocks with each option.

It shares no code with the package.
"""

import numpy as np
import pandas as pd
from sam_stocks import simulated, stock_of
from scipy import stats

WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.4])
MATURITY = np.array([0, 0.5, 1, 1, 1])
M = 0.3


def m_of(p):
    return M * p.get("natural_mortality_scale", 1)


def case_of(name):
    case = DEFAULT | CASES[name]
    return case, stock_of(case.get("tables", dict)(simulated(years=6).tables), case["overrides"])


def joint_density(stock, case, p, n, f):
    """Of the log observations and the later years' log N and log F, given the parameters `p`."""
    first, z, normal = stock.tables["catch_at_age"].index[0], f + m_of(p), stats.norm.logpdf
    spawners = n * WEIGHT * MATURITY * np.exp(-case["pf"] * f - case["pm"] * m_of(p))
    ssb, total = spawners.sum(axis=1), 0.0
    sd_f = np.array([p[name] for name in case["sigma_f"]])
    apart = np.abs(np.subtract.outer(*[np.arange(len(sd_f))] * 2))
    covariance = np.outer(sd_f, sd_f) * case["correlation"](p, apart)
    for y in range(1, len(n)):
        median = case["recruits"](p, ssb[max(y - case["first_age"], 0)], n[y - 1, 0], first + y)
        total += normal(np.log(n[y, 0] / median), 0, p["sigma_r"])
        alive = n[y - 1] * np.exp(-z[y - 1])
        expected = [*alive[:3], alive[3] + alive[4]]
        total += normal(np.log(n[y, 1:] / expected), 0, [p[s] for s in case["survival"]]).sum()
        step = np.log(f[y, case["f_ages"]] / f[y - 1, case["f_ages"]])
        total += stats.multivariate_normal.logpdf(step, cov=covariance)
    for (fleet, _), own in errors(stock, case, p, n, f, spawners).groupby(["fleet", "year"]):
        correlation = case["errors"](p, fleet)[np.ix_(own["age"], own["age"])]
        covariance = np.outer(own["sd"], own["sd"]) * correlation
        total += stats.multivariate_normal.logpdf(own["error"], cov=covariance)
    return total


def errors(stock, case, p, n, f, spawners):
    first, rows = stock.tables["catch_at_age"].index[0], []
    for (year, age), catch in stock.tables["catch_at_age"].stack().items():
        y, a = year - first, age - case["first_age"]
        if catch > 0 and f[y, a] > 0:
            z = f[y, a] + m_of(p)
            median = f[y, a] / z * (1 - np.exp(-z)) * n[y, a] / p.get(f"catch_scale[{year}]", 1)
            sd = case["catch_sd"](p, case["sigma_c"][a], year, age, median)
            rows.append(("catch", year, age, np.log(catch / median), sd))
    for row in stock.tables["indices"].query("value > 0").itertuples():
        y = row.year - first
        median, sd = case["index"](p, row, n[y], f[y], spawners[y])
        age = 0 if pd.isna(row.age) else row.age
        rows.append((row.index, row.year, age, np.log(row.value / median), sd))
    return pd.DataFrame(rows, columns=["fleet", "year", "age", "error", "sd"])


def default_index(p, row, n, f, spawners):
    if row.index == "cpue":
        return p["catchability[cpue]"] * (n @ WEIGHT), p["sigma_index[cpue]"]
    q = p["catchability[survey, age 1]" if row.age == 1 else "catchability[survey, age 2-3]"]
    return q * (n * np.exp(-(f + m_of(p)) / 2))[row.age - 1], p["sigma_index[survey]"]


DEFAULT = {
    "overrides": {},
    "first_age": 1,
    "pf": 0,
    "pm": 0,
    "sigma_f": ["sigma_f"] * 4,
    "f_ages": [0, 1, 2, 3],  # the place of each F group's youngest age
    "sigma_c": ["sigma_c"] * 5,
    "catch_sd": lambda p, sd, year, age, median: p[sd],
    "errors": lambda p, fleet: np.eye(6),  # the correlation between ages 0 to 5
    "survival": ["sigma_survival"] * 4,
    "correlation": lambda p, apart: p["rho"] ** apart,
    "recruits": lambda p, s, last, year: p["slope"] * s / (1 + s / p["half_saturation"]),
    "index": default_index,
}


def bent_stick(p, s, last, year):
    u = min(s / p["break_point"], 1)
    return p["slope"] * p["break_point"] * u ** (1 - u ** p["shape"])


def varied_index(p, row, n, f, spawners):
    if row.index == "cpue":
        q = p["catchability[cpue, from 2022]" if row.year >= 2022 else "catchability[cpue]"]
        return q * spawners[2:].sum() ** p["power[cpue]"], p["sigma_index[cpue]"]
    biomass = (n * WEIGHT * np.exp(-(f + m_of(p)) / 4))[row.age]
    sd = p[f"sigma_index[survey, age {'1' if row.age == 1 else '2-3'}]"]
    return p[f"catchability[survey, age {row.age}]"] * biomass**0.7, sd


def varied_tables(tables):
    """Recruits of age 0, spawning in mid-year, gaps, and a last year of indices only."""
    catch = tables["catch_at_age"].set_axis(["year", 0, 1, 2, 3, 4], axis=1).iloc[:-1].copy()
    catch.iloc[0, 3], catch.iloc[2, 1], catch.iloc[3, 5], catch.iloc[1, 2] = 0, 0, np.nan, -1
    indices = tables["indices"].copy()
    indices.loc[4, "value"] = 0
    shares = pd.DataFrame({"year": range(2019, 2025), **dict.fromkeys(range(5), 1.0)})
    return {
        "catch_at_age": catch,
        "biology": tables["biology"].assign(age=range(5)),
        "indices": indices,
        "f_before_spawning": shares * [1, *[0.2] * 5],
        "m_before_spawning": shares * [1, *[0.4] * 5],
    }


CASES = {
    "defaults": {},
    "timing, groups and gaps": {
        "tables": varied_tables,
        "overrides": {
            "recruitment.curve": "bent_hockey_stick",
            "sam": {
                "f_correlation": "constant",
                "tie_oldest_f": False,
                "f_sd_groups": ["0-1", "2+"],
                "catch_sd_groups": [[0, 4], "1-3"],
                "survival_sd_groups": [1, "2+"],
                "catch_scaling_years": "2020-2021",
            },
            "indices.survey": {
                "measures": "biomass",
                "months": [1, 6],
                "power": 0.7,
                "catchability_groups": "each",
                "sd_groups": [1, "2+"],
            },
            "indices.cpue": {
                "measures": "ssb",
                "ages": "2+",
                "power": "estimate",
                "catchability_breaks": [2022],
            },
        },
        "first_age": 0,
        "f_ages": [0, 1, 2, 3, 4],
        "pf": 0.2,
        "pm": 0.4,
        "sigma_f": ["sigma_f[0-1]"] * 2 + ["sigma_f[2+]"] * 3,
        "sigma_c": ["sigma_c[0 4+]", *["sigma_c[1-3]"] * 3, "sigma_c[0 4+]"],
        "survival": ["sigma_survival[1]", *["sigma_survival[2+]"] * 3],
        "correlation": lambda p, apart: np.where(apart, p["rho"], 1),
        "recruits": bent_stick,
        "index": varied_index,
    },
    "random walks": {
        "overrides": {
            "recruitment.curve": "random_walk",
            "sam.f_correlation": "none",
            "sam.survival_sd": 0.01,
        },
        "correlation": lambda p, apart: apart == 0,
        "recruits": lambda p, s, last, year: last,
    },
    "other priors": {
        "overrides": {
            "recruitment.curve": "ricker",
            "priors": {
                "slope": {"uniform": [0.5, 20]},
                "rho": {"normal": [0.3, 0.4]},
                "sigma_c": {"loguniform": [0.05, 1]},
                "catchability[cpue]": {"fixed": 0.001},
                "catchability": {"lognormal": [-4, 0.3]},
                "initial_numbers[2]": {"lognormal": [9, 0.05]},
            },
        },
        "recruits": lambda p, s, last, year: p["slope"] * s * np.exp(-s / p["peak_ssb"]),
    },
}


def with_gaps(tables):
    """No catch at age 3 in 2020 or at age 1 in 2022, and no survey at age 2 in 2020."""
    catch, indices = tables["catch_at_age"].copy(), tables["indices"].copy()
    catch.iloc[1, 3], catch.iloc[3, 1], indices.loc[4, "value"] = np.nan, 0, np.nan
    return tables | {"catch_at_age": catch, "indices": indices}


def ar1(*distances):
    """Between ages 0 to 5, from the distance after each age from 1."""
    position = np.cumsum([0, 0, *distances, *[1] * (4 - len(distances))])
    return 0.5 ** np.abs(np.subtract.outer(position, position))


def unstructured(p, fleet, ages):
    factor = np.eye(6)
    for i in ages:
        for j in range(ages[0], i):
            factor[i, j] = p[f"cholesky[{fleet}, age {i}, age {j}]"]
    product = factor @ factor.T
    return product / np.sqrt(np.outer(np.diag(product), np.diag(product)))


def with_known_errors(tables):
    """2019 and 2020 have standard errors, and 2020 to 2022 precisions."""
    survey = tables["indices"].query("index == 'survey'")
    by_age = {
        "catch_se": pd.DataFrame({"year": [2019, 2020], **dict.fromkeys(range(1, 6), 0.3)}),
        "catch_precision": pd.DataFrame(
            {"year": [2020, 2021, 2022], **dict.fromkeys(range(1, 6), 4)}
        ),
        "index_se": survey.query("year <= 2020").assign(value=0.3),
        "index_precision": survey.query("2020 <= year <= 2022").assign(value=4),
    }
    return tables | by_age


def first_rule(sd, year, alpha, beta, median):
    if year <= 2020:
        return np.hypot(0.3, sd)
    if year <= 2022:
        return sd / 2
    return np.sqrt(np.log(1 + alpha * median ** (beta - 2))) if beta else sd


def weighted_index(p, row, n, f, spawners):
    if row.index == "survey":
        median, sd = default_index(p, row, n, f, spawners)
        link = p["link_alpha[survey]"], p["link_beta[survey]"]
        return median, first_rule(sd, row.year, *link, median)
    median = p["catchability[cpue]"] * (n @ WEIGHT)
    return median, first_rule(0, 2024, p["link_alpha[cpue]"], p["link_beta[cpue]"], median)


def weighted_catch(p, sd, year, age, median):
    link = (p["link_alpha[catch, 3+]"], p["link_beta[catch, age 3+]"]) if age >= 3 else (0, 0)
    return first_rule(p[sd], year, *link, median)


def pooled_index(p, row, n, f, spawners):
    alive = n * np.exp(-(f + m_of(p)) / 2)
    if row.index == "cpue":
        return p["catchability[all]"] * (alive * WEIGHT @ f) / f.sum(), p["sigma_c[young]"]
    x = alive[2:].sum() if row.age == 3 else alive[row.age - 1]
    power = 1 if row.age == 1 else p["power[survey, age 2-3]"]
    q = p["catchability[all]" if row.age == 1 else "catchability[old]"]
    return q * x**power, p["sigma_index[survey]"]


def counted_index(p, row, n, f, spawners):
    if row.index == "survey":
        return default_index(p, row, n, f, spawners)
    caught = n * f / (f + m_of(p)) * (1 - np.exp(-f - m_of(p)))
    return p["catchability[cpue]"] * (caught @ WEIGHT), p["sigma_index[cpue]"]


CASES |= {
    "ar1 errors": {
        "tables": with_gaps,
        "overrides": {
            "sam": {"catch_correlation": "ar1", "catch_correlation_groups": [1, "2-4"]},
            "indices.survey.correlation": "ar1",
        },
        "errors": lambda p, fleet: (
            ar1(p["distance[catch, age 1]"], *[p["distance[catch, age 2-4]"]] * 3)
            if fleet == "catch"
            else ar1(*[p["distance[survey]"]] * 2)
        ),
    },
    "unstructured errors": {
        "tables": with_gaps,
        "overrides": {
            "sam.catch_correlation": "unstructured",
            "indices.survey.correlation": "unstructured",
        },
        "errors": lambda p, fleet: unstructured(
            p, fleet, {"catch": [1, 2, 3, 4, 5], "survey": [1, 2, 3], "cpue": []}[fleet]
        ),
    },
    "known errors, precisions and the link": {
        "tables": with_known_errors,
        "overrides": {
            "sam": {"catch_sd_groups": ["1-2", "3+"], "catch_variance_link_groups": ["3+"]},
            "indices.survey.variance_link_groups": ["1-3"],
            "indices.cpue.variance_link_groups": "each",
        },
        "sigma_c": ["sigma_c[1-2]"] * 2 + ["sigma_c[3+]"] * 3,
        "catch_sd": weighted_catch,
        "index": weighted_index,
    },
    "a plus group, powers by age, exploitable biomass and shared names": {
        "overrides": {
            "sam.catch_sd_groups": {"young": "1-2", "rest": "3+"},
            "indices.survey.plus_group": True,
            "indices.survey.power_groups": ["2-3"],
            "indices.survey.catchability_groups": {"all": 1, "old": "2-3"},
            "indices.cpue": {
                "measures": "exploitable_biomass",
                "catchability_group": "all",
                "sd_group": "young",
            },
        },
        "sigma_c": ["sigma_c[young]"] * 2 + ["sigma_c[rest]"] * 3,
        "index": pooled_index,
    },
    "an unfished age, scattered F groups, a catch index and constant recruits": {
        "overrides": {
            "recruitment": {"curve": "constant", "breaks": [2022]},
            "sam": {"unfished_ages": 1, "f_groups": [[2, 5], 3, 4], "f_sd_groups": [2, "3+"]},
            "indices.cpue.measures": "catch",
        },
        "f_ages": [1, 2, 3],
        "sigma_f": ["sigma_f[2]", "sigma_f[3+]", "sigma_f[3+]"],
        "recruits": lambda p, s, last, year: p[
            "mean_recruits[from 2022]" if year >= 2022 else "mean_recruits"
        ],
        "index": counted_index,
    },
}


UNCERTAIN_M = {"priors.natural_mortality_scale": {"lognormal": {"median": 1.2, "cv": 0.25}}}
# Between them these have spawning fractions, and indices that are timed, summed and of the catch.
CASES |= {
    f"an uncertain M with {name}": case | {"overrides": case["overrides"] | UNCERTAIN_M}
    for name, case in CASES.items()
    if case.get("index") in (varied_index, pooled_index, counted_index)
}
