"""The config keys that a delay-difference model needs, refuses or leaves unused."""

from stockstan.inputs.limits import OLDEST_AGE
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.inputs.text import listing
from stockstan.models.options import MONTHLY_FISHING, is_set, refuse, unread_sections, unread_tables

# Options whose user would expect a different answer from the one that these models can give.
_REFUSED = {
    "recruitment.loss": "recruitment errors are lognormal here",
    "recruitment.autocorrelation": "this model takes it from `priors.recruitment_correlation`",
    "recruitment.years": "the curve is fitted to every year",
    "recruitment.fixed": "fix a parameter under `priors`, such as `sigma_r: {fixed: 0.5}`",
    "reference_points.selectivity": "this model takes it from `fishing.selectivity`",
    "reference_points.kobe": "the Kobe ratios of this model are B/Bmsy and F/Fmsy",
}
_ONLY_MONTHLY = (
    "biology.recruitment_age_months",
    "biology.maturity_by_month",
    "biology.growth.weights_by_month",
)
_IDLE_YEARLY = ("biology.recruitment_month", *MONTHLY_FISHING)
_TABLES = ("catch", "indices", "index_se", "index_cv", "covariates", MEAN_WEIGHT)
_REFUSED_FOR_INDEX = ("sd_groups", "catchability_groups")


def check_options(stock: Stock) -> list[str]:
    """Refuse what cannot be honoured, and list what is assumed or unused."""
    refuse(stock, _REFUSED)
    if "hatchery" in stock.tables:
        cause = "this model does not tell hatchery fish from wild ones; remove it, or use a VPA"
        raise stock.config_error("data.hatchery", cause)
    if stock.config.recruitment.curve not in (None, "beverton_holt", "hockey_stick"):
        raise stock.config_error("recruitment.curve", "use beverton_holt or hockey_stick")
    _check_biology(stock)
    _check_indices(stock)
    return [*_assumptions(stock), *(f"This model does not use `{key}`." for key in _unused(stock))]


def _check_biology(stock: Stock) -> None:
    biology, monthly = stock.config.biology, stock.config.model == "mddm"
    for key in () if monthly else _ONLY_MONTHLY:
        if is_set(stock.config, key):
            raise stock.config_error(key, "this needs `model: mddm`; give the value by year")
    if not isinstance(biology.natural_mortality, float):
        raise stock.config_error(
            "biology.natural_mortality", "give one number, a year, for all ages"
        )
    if biology.growth is None:
        raise stock.config_error("biology.growth", "give weights, a curve, or omega, rho and w0")
    if monthly and biology.recruitment_month is None:
        raise stock.config_error("biology.recruitment_month", "give the month, from 1 to 12")
    for pair in (("recruitment_age", "recruitment_age_months"), ("maturity", "maturity_by_month")):
        if sum(getattr(biology, name) is not None for name in pair) != 1:
            wanted = f"exactly one of `{pair[0]}` and `{pair[1]}`" if monthly else "this key"
            raise stock.config_error(f"biology.{pair[0]}", f"the model needs {wanted}")
    if (shares := stock.config.fishing.monthly_shares) and not any(shares):
        raise stock.config_error("fishing.monthly_shares", "at least one share must be above zero")
    _check_maturity(stock)
    _check_growth(stock)


def _check_maturity(stock: Stock) -> None:
    biology = stock.config.biology
    key = "biology.maturity" if biology.maturity else "biology.maturity_by_month"
    maturity = biology.maturity or biology.maturity_by_month or ()
    if maturity[-1] == 0:
        raise stock.config_error(key, "the last value holds for all older fish, so it cannot be 0")
    if maturity[0] > 0 and not (biology.recruitment_age or biology.recruitment_age_months):
        message = "recruits of age 0 would be their own parents; make the first value 0"
        raise stock.config_error(key, message)


def _check_growth(stock: Stock) -> None:
    biology, growth = stock.config.biology, stock.config.biology.growth
    assert growth is not None
    weights = growth.weights or growth.weights_by_month
    if weights and weights[-1] <= weights[0]:
        raise stock.config_error("biology.growth", "list the weights from the recruits upwards")
    if growth.w0 and (growth.omega or 0) + (growth.rho or 0) * growth.w0 < growth.w0 * (1 - 1e-9):
        message = "omega + rho * w0 is below w0, so fish would shrink; give both in `units.weight`"
        raise stock.config_error("biology.growth", message)
    if curve := growth.von_bertalanffy:
        age = biology.recruitment_age or (biology.recruitment_age_months or 0) / 12
        step = 1 / 12 if stock.config.model == "mddm" else 1
        if curve.max_age + 1 < age + 3 * step - 1e-9:
            message = "the curve must cover at least three steps from recruitment; raise it"
            raise stock.config_error("biology.growth.von_bertalanffy.max_age", message)
        if curve.t0 >= age + step / 2:
            message = "the curve gives recruits no length; check t0 and the recruitment age"
            raise stock.config_error("biology.growth.von_bertalanffy.t0", message)


def _check_indices(stock: Stock) -> None:
    biology = stock.config.biology
    youngest = biology.recruitment_age or (biology.recruitment_age_months or 0) // 12
    for name, index in stock.config.indices.items():
        for option in _REFUSED_FOR_INDEX:
            if getattr(index, option) != getattr(Index(), option):
                message = "the delay-difference models do not have this option; remove it"
                raise stock.config_error(f"indices.{name}.{option}", message)
        if index.time_of_year is not None and stock.config.model == "mddm":
            raise stock.config_error(f"indices.{name}.time_of_year", _monthly_time(stock, name))
        if index.ages and min(index.ages.named, default=-1) < youngest:
            message = f"the model has no fish below the recruitment age, {youngest}"
            raise stock.config_error(f"indices.{name}.ages", message)
        if index.ages and max(index.ages.named) > OLDEST_AGE:
            message = f"give ages, not years; the oldest allowed is {OLDEST_AGE}"
            raise stock.config_error(f"indices.{name}.ages", message)


def _monthly_time(stock: Stock, name: str) -> str:
    table = stock.tables.get("indices")
    if table is not None and table.loc[table["index"] == name, "month"].notna().any():
        return "each value of this index has its own month; remove this key"
    remedy = "remove this key" if stock.index(name).months else "give those instead"
    return f"a monthly model times an index by its `months`; {remedy}"


def _assumptions(stock: Stock) -> list[str]:
    config, notes = stock.config, []
    growth = config.biology.growth
    if config.recruitment.curve is None:
        notes.append("The stock-recruit curve is Beverton-Holt, as `recruitment.curve` is not set.")
    if config.model == "mddm" and growth and growth.weights:
        notes.append("`growth.weights` are read as a year apart, the first at recruitment.")
    if growth and growth.w0:
        step = "month" if config.model == "mddm" else "year"
        notes.append(f"`growth.omega` and `growth.rho` are read as those of one {step}.")
    timed = [
        name
        for name, index in config.indices.items()
        if index.months and index.time_of_year is None
    ]
    if config.model == "yddm" and timed:
        notes.append(
            f"A yearly model sees the start of the year, not the `months` of {listing(timed)}. "
            "`time_of_year` moves an index later."
        )
    return notes


def _unused(stock: Stock) -> list[str]:
    idle = _IDLE_YEARLY if stock.config.model == "yddm" else ()
    return [
        *unread_tables(stock, _TABLES),
        *unread_sections(stock.config, ("fishing", "priors", "simulation")),
        *(key for key in idle if is_set(stock.config, key)),
    ]
