"""The names and units that a reader sees for quantities, parameters and models."""

from stockstan.inputs.stock import Stock

MODELS = {
    "yddm": "Yearly delay-difference model",
    "mddm": "Monthly delay-difference model",
    "sam": "State-space catch-at-age model",
    "vpa": "Virtual population analysis",
    "catch_effort": "Catch-and-effort method",
}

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
    "b_msy": ("Bmsy", "{mass}"),
    "ssb_msy": ("SSBmsy", "{mass}"),
    "f_msy": ("Fmsy", "per year"),
    "k": ("Unfished biomass, K", "{mass}"),
    "ssb0": ("Unfished spawning biomass", "{mass}"),
    "r0": ("Unfished recruits", "{fish}"),
    "break_point": ("Break point", "{mass}"),
    "b_below_msy": ("Probability that B < Bmsy", ""),
    "f_above_msy": ("Probability that F > Fmsy", ""),
}


def name_of(key: str) -> str:
    return NAMES[key][0] if key in NAMES else key[:1].upper() + key[1:].replace("_", " ")


def unit_of(stock: Stock, key: str) -> str:
    units = stock.config.units
    fish = "fish" if units.numbers == "fish" else f"{units.numbers} fish"
    return NAMES.get(key, ("", ""))[1].format(mass=units.catch, fish=fish)


def label_of(stock: Stock, key: str) -> str:
    """A name with its unit, such as "Biomass (t)"."""
    unit = unit_of(stock, key)
    return f"{name_of(key)} ({unit})" if unit else name_of(key)


def model_name(stock: Stock) -> str:
    return MODELS.get(stock.config.model) or name_of(stock.config.model)


def series_name(stock: Stock, series: str) -> str:
    """An index's name, with its `label` if the config gives one."""
    label = stock.index(series).label
    return f"{series}: {label}" if label and label != series else series
