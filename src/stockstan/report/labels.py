"""The names and units that a reader sees for quantities, parameters and models."""

import re

from stockstan.evaluation.findings import is_sampled
from stockstan.inputs.stock import Stock
from stockstan.language import marked, tr
from stockstan.models.assessment import Assessment
from stockstan.quantities import element_title

MODELS = {
    "yddm": marked("Yearly delay-difference model"),
    "mddm": marked("Monthly delay-difference model"),
    "sam": marked("State-space catch-at-age model"),
    "vpa": marked("Virtual population analysis"),
    "catch_effort": marked("Catch-and-effort method"),
    "simplified_cohort": marked("Simplified cohort method"),
    "mixed_stock": marked("Mixed stock split by species"),
    "delta_glm": marked("CPUE standardisation by delta-GLM"),
}
CURVES = {
    "beverton_holt": marked("Beverton-Holt"),
    "ricker": marked("Ricker"),
    "hockey_stick": marked("Hockey stick"),
    "random_walk": marked("Random walk"),
    "constant": marked("Constant"),
    "bent_hockey_stick": marked("Bent hockey stick"),
}
METHODS = {"mcmc": marked("MCMC"), "ml": marked("maximum likelihood")}

_YEARLY = marked("per year")
_MASSES = {"t": marked("t"), "kt": marked("kt"), "Mt": marked("Mt")}
_FISH = {
    "fish": marked("fish"),
    "thousand": marked("thousand fish"),
    "million": marked("million fish"),
    "billion": marked("billion fish"),
}

# key: (name, unit). {mass}, {fish} and {weight} stand for the config's units.
NAMES = {
    "biomass": (marked("Biomass"), "{mass}"),
    "ssb": (marked("Spawning biomass"), "{mass}"),
    "recruits": (marked("Recruits"), "{fish}"),
    "numbers": (marked("Numbers"), "{fish}"),
    "fishing_mortality": (marked("Fishing mortality"), _YEARLY),
    "catch": (marked("Catch"), "{mass}"),
    "mean_weight": (marked("Mean weight"), "{weight}"),
    "exploitation_rate": (marked("Exploitation rate"), ""),
    "b_ratio": (marked("B / Bmsy"), ""),
    "f_ratio": (marked("F / Fmsy"), ""),
    "selectivity": (marked("Selectivity"), ""),
    "msy": (marked("MSY"), "{mass}"),
    "abc": (marked("ABC"), "{mass}"),
    "b_msy": (marked("Bmsy"), "{mass}"),
    "ssb_msy": (marked("SSBmsy"), "{mass}"),
    "f_msy": (marked("Fmsy"), _YEARLY),
    "k": (marked("Unfished biomass, K"), "{mass}"),
    "ssb0": (marked("Unfished spawning biomass"), "{mass}"),
    "r0": (marked("Unfished recruits"), "{fish}"),
    "break_point": (marked("Break point"), "{mass}"),
    "spr_msy": (marked("SPR at Fmsy"), "%"),
    "u_msy": (marked("Umsy, the exploitation rate at MSY"), ""),
    "f_0_1": (marked("F0.1"), _YEARLY),
    "f_current": (marked("Current F"), _YEARLY),
    "spr_current": (marked("SPR at current F"), "%"),
    "f_current_over_f_msy": (marked("Current F / Fmsy"), ""),
    "f_current_over_f_target": (marked("Current F / target F"), ""),
    "f_target": (marked("Target F"), _YEARLY),
    "spr_target": (marked("SPR at the target F"), "%"),
    "ssb_target": (marked("Target SSB"), "{mass}"),
    "ssb_limit": (marked("Limit SSB"), "{mass}"),
    "ssb_ban": (marked("Fishing-ban SSB"), "{mass}"),
    "spr": (marked("%SPR"), ""),
    "ypr": (marked("Yield per recruit"), ""),
    "f_over_f_target": (marked("F / target F, by %SPR"), ""),
    "f_over_f_msy_spr": (marked("F / Fmsy, by %SPR"), ""),
    "f_over_f_msy": (marked("F / Fmsy, by each year's selectivity"), ""),
    "b_over_b_msy": (marked("B / Bmsy, by each year's selectivity"), ""),
    "ssb_over_ssb_msy": (marked("SSB / SSBmsy"), ""),
    "slope": (marked("Slope of the stock-recruit curve"), ""),
    "half_saturation": (marked("SSB at half the greatest recruitment"), "{mass}"),
    "peak_ssb": (marked("SSB at the greatest recruitment"), "{mass}"),
    "autocorrelation": (marked("Autocorrelation of log recruitment"), ""),
    "terminal_f": (marked("F at age in the last year"), _YEARLY),
    "next_recruits": (marked("Recruits in the year of indices only"), "{fish}"),
    "beverton_holt": (marked("Beverton-Holt"), ""),
    "steepness": (marked("Steepness of the stock-recruit curve"), ""),
    "initial_depletion": (marked("Equilibrium SSB before the data, as a share of unfished"), ""),
    "sigma_r": (marked("SD of log recruitment"), ""),
    "sigma_c": (marked("SD of log catch"), ""),
    "sigma_f": (marked("SD of the steps in log F"), ""),
    "sigma_index": (marked("SD of a log index"), ""),
    "sigma_survival": (marked("SD of log survival"), ""),
    "survival_deviation": (marked("Deviation of log survival"), ""),
    "sigma_index_floor": (marked("Least SD of a log index"), ""),
    "index_correlation": (marked("Correlation of an index's errors between years"), ""),
    "recruitment_correlation": (marked("Correlation of recruitment deviations between years"), ""),
    "initial_numbers_scale": (marked("Numbers in the first year, over those at equilibrium"), ""),
    "natural_mortality_scale": (marked("Natural mortality, over the value given"), ""),
    "sigma_weight": (marked("SD of log mean weight"), ""),
    "weight_bias": (marked("Bias of log mean weight"), ""),
    "weight_correlation": (marked("Correlation of the mean weight's errors between years"), ""),
    "rho": (marked("Correlation of F between ages"), ""),
    "power": (marked("Power of abundance in an index"), ""),
    "distance": (
        marked("Distance between neighbouring ages; their errors correlate by 0.5 to this power"),
        "",
    ),
    "cholesky": (marked("Term of the Cholesky factor of the errors' correlation between ages"), ""),
    "link_alpha": (marked("Factor of the variance, as a power of the prediction"), ""),
    "link_beta": (marked("Power of the prediction in the variance"), ""),
    "mean_recruits": (marked("Recruits a year (geometric mean)"), "{fish}"),
    "covariate_effect": (marked("Effect of a covariate on a log index"), marked("per SD")),
    "f_over_m": (marked("F / M, averaged with the catches as weights"), ""),
    "shape": (marked("Bend of the hockey stick"), ""),
    "catch_scale": (marked("True catch over reported catch"), ""),
    "initial_numbers": (marked("Numbers in the first year"), "{fish}"),
    "initial_f": (marked("F at the start"), _YEARLY),
    "sigma_trend": (marked("SD of the trend in log F"), ""),
    "sigma_season": (marked("SD of the change in season"), ""),
    "recruitment": (marked("Recruits a year"), "{fish}"),
    "natural_mortality": (marked("Natural mortality"), _YEARLY),
    "total_mortality": (marked("Total mortality"), _YEARLY),
    "catchability": (marked("Catchability"), ""),
    "life_span": (marked("Life span"), marked("years")),
    "species_simplified": (marked("The species, by the simplified method"), "{fish}"),
    "species_vpa": (marked("The species, by VPA"), "{fish}"),
    "standardised_cpue": (marked("Standardised CPUE"), ""),
    "nominal_cpue": (marked("Nominal CPUE"), ""),
    "b_below_msy": (marked("Probability that B < Bmsy"), ""),
    "landings": (marked("Landings"), "{mass}"),
    "discards": (marked("Discards"), "{mass}"),
    "f_over_current_f": (marked("F / current F"), ""),
    "p_above_ssb_target": (marked("Probability that SSB is above the target"), ""),
    "p_above_ssb_limit": (marked("Probability that SSB is above the limit"), ""),
    "p_above_ssb_ban": (marked("Probability that SSB is above the fishing ban"), ""),
    "p_above_ssb_msy": (marked("Probability that SSB is above SSBmsy"), ""),
    "p_catch_taken": (marked("Probability that the fixed catch can be taken"), ""),
    "p_b_above_msy": (marked("Probability that the stock is above its MSY level"), ""),
    "p_f_below_msy": (marked("Probability that F < Fmsy"), ""),
    "p_both": (marked("Probability that the stock is above its MSY level and F < Fmsy"), ""),
    "ssb_below_msy": (marked("Probability that SSB < SSBmsy"), ""),
    "f_above_msy": (marked("Probability that F > Fmsy"), ""),
}


def name_of(key: str) -> str:
    return described(key)[0] or key[:1].upper() + key[1:].replace("_", " ")


def described(key: str) -> tuple[str, str]:
    """The name and unit of a key, or of an element such as sigma_index[trawl]; "" if unknown."""
    if match := re.fullmatch(r"f_spr(\d+(_\d+)?)", key):
        return tr("F at {spr}% SPR", spr=match[1].replace("_", ".")), tr(_YEARLY)
    name, unit = NAMES.get(key.partition("[")[0], ("", ""))
    return tr(name), tr(unit)


def title_of(stock: Stock, key: str) -> str:
    """The name of a key for this stock, whose status may be judged by its spawning biomass."""
    if "[" in key:
        return tr("{name}: {text}", name=name_of(key), text=element_title(key))
    by_ssb = {"b_ratio": "ssb_over_ssb_msy", "b_below_msy": "ssb_below_msy"}
    return name_of(by_ssb.get(key, key) if stock.config.reference_points.kobe == "spr" else key)


def unit_of(stock: Stock, key: str) -> str:
    units = stock.config.units
    mass = tr(_MASSES.get(units.catch, units.catch))
    weight = tr(_MASSES.get(units.weight, units.weight))
    return described(key)[1].format(mass=mass, fish=tr(_FISH[units.numbers]), weight=weight)


def label_of(stock: Stock, key: str) -> str:
    """A name with its unit, such as "Biomass (t)"."""
    title, unit = title_of(stock, key), unit_of(stock, key)
    return tr("{name} ({unit})", name=title, unit=unit) if unit else title


def model_name(stock: Stock) -> str:
    return tr(MODELS.get(stock.config.model, "")) or name_of(stock.config.model)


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
