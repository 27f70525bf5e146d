"""Settings of the projection that a model cannot honour, or that contradict each other."""

from stockstan.inputs.schema.advice import Rule
from stockstan.inputs.schema.model_specs import MODEL_SPECS, ModelSpec
from stockstan.inputs.stock import Stock
from stockstan.models.options import is_set


def has_curve(stock: Stock) -> bool:
    return stock.config.curve not in (None, "random_walk", "constant")


def has_rule(stock: Stock) -> bool:
    """Catch options can stand alone, where no rule is given and there is no MSY to make one."""
    settings = stock.config.projection
    asked = (
        settings.rule != Rule() or settings.beta_goal or is_set(stock.config, "projection.betas")
    )
    return bool(asked or has_curve(stock) or not settings.options)


def known_catches(stock: Stock, start: int) -> dict[int, float]:
    """By year. `start` is the first without catch data."""
    months = stock.config.fishing.next_year_catch
    return stock.config.projection.known_catches | ({start: sum(months)} if months else {})


def check_settings(stock: Stock) -> None:
    """What can be refused before the fit."""
    config, settings = stock.config, stock.config.projection
    errors, spec = settings.recruitment_errors, config.spec
    causes = _not_honoured(spec)
    if errors == "lognormal":
        causes["residual_years"] = "this needs `recruitment_errors: resample` or `backward`"
    else:
        causes["recruits"] = f"`recruitment_errors: {errors}` also sets the recruits; keep one"
    if "fishing" in spec.projection_keys and config.reference_points.selectivity:
        causes["fishing"] = "the walk would not fish with `reference_points.selectivity`; keep one"
    if errors != "backward":
        causes["block_years"] = "this needs `recruitment_errors: backward`"
    for key, cause in causes.items():
        if is_set(config, f"projection.{key}"):
            raise stock.config_error(f"projection.{key}", cause)
    for year, known in settings.known_recruits.items():
        drawn = errors != "lognormal" or settings.recruits not in (None, "model")
        carried = spec.carries_deviation and has_curve(stock) and not drawn
        if known.deviation is not None and not carried:
            message = "only a VPA with a stock-recruit curve and lognormal errors takes this key"
            raise stock.config_error(f"projection.known_recruits.{year}.deviation", message)


def _not_honoured(spec: ModelSpec) -> dict[str, str]:
    """The keys of `projection` that only other models have, each with its remedy."""
    models: dict[str, list[str]] = {}
    for name, other in MODEL_SPECS.items():
        for key in other.projection_keys:
            models.setdefault(key, []).append(name)
    return {
        key: f"this needs `model: {'` or `'.join(names)}`"
        for key, names in models.items()
        if key not in spec.projection_keys
    }


def check_years(stock: Stock, years: range, first_year: int) -> None:
    """Every year that the config names must be one in which it has an effect."""
    settings, rule = stock.config.projection, stock.config.projection.rule
    span = f"{years[0]} to {years[-1]}"
    if first_year not in years:
        key = "years" if first_year > years[-1] else "first_year"
        message = f"the rule's first year, {first_year}, is not within the projection, {span}"
        raise stock.config_error(f"projection.{key}", message)
    if settings.options and first_year == years[-1]:
        message = f"catch options need the SSB of {first_year + 1}; project {len(years) + 1} years"
        raise stock.config_error("projection.years", message)
    for key in ("known_recruits", "known_catches", "known_f", "weights"):
        for year in getattr(settings, key):
            if year not in years:
                message = f"is not a year of the projection, {span}"
                raise stock.config_error(f"projection.{key}.{year}", message)
    limited = rule.catch_change and rule.catch_change.years
    ruled = {
        "rule.beta_by_year": list(rule.beta_by_year),
        "rule.catch_change.years": limited.named if limited else (),
        "beta_goal.year": [settings.beta_goal.year] if settings.beta_goal else (),
    }
    for key, named in ruled.items():
        if outside := [year for year in named if not first_year <= year <= years[-1]]:
            message = f"{outside[0]} is not a year under the rule, {first_year} to {years[-1]}"
            raise stock.config_error(f"projection.{key}", message)
    _check_one_target(stock, years[0], first_year)


def _check_one_target(stock: Stock, start: int, first_year: int) -> None:
    settings = stock.config.projection
    setting = {
        "fishing.next_year_catch": [start] if stock.config.fishing.next_year_catch else [],
        "projection.known_catches": list(settings.known_catches),
        "projection.known_f": list(settings.known_f),
        "projection.options": [first_year] if settings.options else [],
        "projection.rule.beta_by_year": list(settings.rule.beta_by_year),
    }
    known: dict[int, str] = {}
    for key, years in setting.items():
        if both := [year for year in years if year in known]:
            message = f"`{known[both[0]]}` already sets the fishing of {both[0]}; keep one"
            raise stock.config_error(key, message)
        if key != "projection.options":  # an option and the rule are different scenarios
            known |= dict.fromkeys(years, key)
