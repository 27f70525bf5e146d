"""The names and units that a reader sees for quantities, parameters and models."""

import re

from stockstan.evaluation.findings import is_sampled
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment

MODELS = {
    "yddm": "Yearly delay-difference model",
    "mddm": "Monthly delay-difference model",
    "sam": "State-space catch-at-age model",
    "vpa": "Virtual population analysis",
    "catch_effort": "Catch-and-effort method",
    "simplified_cohort": "Simplified cohort method",
    "mixed_stock": "Mixed stock split by species",
    "delta_glm": "CPUE standardisation by delta-GLM",
}
METHODS = {"mcmc": "MCMC", "ml": "maximum likelihood"}

# key: (name, unit). {mass} and {fish} stand for the config's units.
NAMES = {
    "biomass": ("Biomass", "{mass}"),
    "ssb": ("Spawning biomass", "{mass}"),
    "recruits": ("Recruits", "{fish}"),
    "numbers": ("Numbers", "{fish}"),
    "fishing_mortality": ("Fishing mortality", "per year"),
    "catch": ("Catch", "{mass}"),
    "exploitation_rate": ("Exploitation rate", ""),
    "b_ratio": ("B / Bmsy", ""),
    "f_ratio": ("F / Fmsy", ""),
    "selectivity": ("Selectivity", ""),
    "msy": ("MSY", "{mass}"),
    "abc": ("ABC", "{mass}"),
    "b_msy": ("Bmsy", "{mass}"),
    "ssb_msy": ("SSBmsy", "{mass}"),
    "f_msy": ("Fmsy", "per year"),
    "k": ("Unfished biomass, K", "{mass}"),
    "ssb0": ("Unfished spawning biomass", "{mass}"),
    "r0": ("Unfished recruits", "{fish}"),
    "break_point": ("Break point", "{mass}"),
    "spr_msy": ("SPR at Fmsy", "%"),
    "u_msy": ("Umsy, the exploitation rate at MSY", ""),
    "f_0_1": ("F0.1", "per year"),
    "f_current": ("Current F", "per year"),
    "spr_current": ("SPR at current F", "%"),
    "f_current_over_f_msy": ("Current F / Fmsy", ""),
    "f_current_over_f_target": ("Current F / target F", ""),
    "f_target": ("Target F", "per year"),
    "spr_target": ("SPR at the target F", "%"),
    "ssb_target": ("Target SSB", "{mass}"),
    "ssb_limit": ("Limit SSB", "{mass}"),
    "ssb_ban": ("Fishing-ban SSB", "{mass}"),
    "spr": ("%SPR", ""),
    "ypr": ("Yield per recruit", ""),
    "f_over_f_target": ("F / target F, by %SPR", ""),
    "f_over_f_msy_spr": ("F / Fmsy, by %SPR", ""),
    "f_over_f_msy": ("F / Fmsy, by each year's selectivity", ""),
    "b_over_b_msy": ("B / Bmsy, by each year's selectivity", ""),
    "ssb_over_ssb_msy": ("SSB / SSBmsy", ""),
    "slope": ("Slope of the stock-recruit curve", ""),
    "half_saturation": ("SSB at half the greatest recruitment", "{mass}"),
    "peak_ssb": ("SSB at the greatest recruitment", "{mass}"),
    "autocorrelation": ("Autocorrelation of log recruitment", ""),
    "terminal_f": ("F at age in the last year", "per year"),
    "next_recruits": ("Recruits in the year of indices only", "{fish}"),
    "beverton_holt": ("Beverton-Holt", ""),
    "steepness": ("Steepness of the stock-recruit curve", ""),
    "initial_depletion": ("SSB at the start, as a share of unfished", ""),
    "sigma_r": ("SD of log recruitment", ""),
    "sigma_c": ("SD of log catch", ""),
    "sigma_f": ("SD of the steps in log F", ""),
    "sigma_index": ("SD of a log index", ""),
    "sigma_survival": ("SD of log survival", ""),
    "rho": ("Correlation of F between ages", ""),
    "power": ("Power of abundance in an index", ""),
    "distance": (
        "Distance between neighbouring ages; their errors correlate by 0.5 to this power",
        "",
    ),
    "cholesky": ("Term of the Cholesky factor of the errors' correlation between ages", ""),
    "link_alpha": ("Factor of the variance, as a power of the prediction", ""),
    "link_beta": ("Power of the prediction in the variance", ""),
    "mean_recruits": ("Recruits a year (geometric mean)", "{fish}"),
    "covariate_effect": ("Effect of a covariate on a log index", "per SD"),
    "f_over_m": ("F / M, averaged with the catches as weights", ""),
    "shape": ("Bend of the hockey stick", ""),
    "catch_scale": ("True catch over reported catch", ""),
    "initial_numbers": ("Numbers in the first year", "{fish}"),
    "initial_f": ("F at the start", "per year"),
    "sigma_trend": ("SD of the trend in log F", ""),
    "sigma_season": ("SD of the change in season", ""),
    "recruitment": ("Recruits a year", "{fish}"),
    "natural_mortality": ("Natural mortality", "per year"),
    "total_mortality": ("Total mortality", "per year"),
    "catchability": ("Catchability", ""),
    "life_span": ("Life span", "years"),
    "species_simplified": ("The species, by the simplified method", "{fish}"),
    "species_vpa": ("The species, by VPA", "{fish}"),
    "standardised_cpue": ("Standardised CPUE", ""),
    "nominal_cpue": ("Nominal CPUE", ""),
    "b_below_msy": ("Probability that B < Bmsy", ""),
    "f_above_msy": ("Probability that F > Fmsy", ""),
}


def name_of(key: str) -> str:
    return described(key)[0] or key[:1].upper() + key[1:].replace("_", " ")


def described(key: str) -> tuple[str, str]:
    """The name and unit of a key, or of an element such as sigma_index[trawl]; "" if unknown."""
    if match := re.fullmatch(r"f_spr(\d+(_\d+)?)", key):
        return f"F at {match[1].replace('_', '.')}% SPR", "per year"
    return NAMES.get(key.partition("[")[0], ("", ""))


def title_of(stock: Stock, key: str) -> str:
    """The name of a key for this stock, whose status may be judged by its spawning biomass."""
    if key in ("b_ratio", "b_below_msy") and stock.config.reference_points.kobe == "spr":
        return name_of(key).replace("B ", "SSB ").replace("Bmsy", "SSBmsy")
    return name_of(key)


def unit_of(stock: Stock, key: str) -> str:
    units = stock.config.units
    fish = "fish" if units.numbers == "fish" else f"{units.numbers} fish"
    return described(key)[1].format(mass=units.catch, fish=fish)


def label_of(stock: Stock, key: str) -> str:
    """A name with its unit, such as "Biomass (t)"."""
    title, unit = title_of(stock, key), unit_of(stock, key)
    return f"{title} ({unit})" if unit else title


def model_name(stock: Stock) -> str:
    return MODELS.get(stock.config.model) or name_of(stock.config.model)


def fitted_by(fit: Assessment) -> str:
    """The model's name, and how a Stan model was fitted."""
    return model_name(fit.stock) + (f" by {METHODS[fit.method]}" if fit.method else "")


def interval_name(fit: Assessment) -> str | None:
    """What a fit's intervals are, or None if it has none."""
    if is_sampled(fit):
        return "95% credible interval"
    if fit.method == "ml":
        return "95% confidence interval"
    return "95% bootstrap interval" if fit.timeseries["lower"].notna().any() else None
