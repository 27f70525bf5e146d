"""The config keys that a delay-difference model needs, and what it assumes of them."""

from collections.abc import Iterator

from stockstan.inputs.limits import OLDEST_AGE
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, note
from stockstan.models.stated_biology import recruitment_age


def check_options(stock: Stock) -> list[Message]:
    """Refuse what cannot be honoured, and list what is assumed. `check_biology` comes first."""
    _check_maturity(stock)
    _check_growth(stock)
    _check_indices(stock)
    return list(_assumptions(stock))


def check_biology(stock: Stock) -> None:
    biology, monthly = stock.config.biology, stock.config.spec.monthly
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
    growth = stock.config.biology.growth
    assert growth is not None
    weights = growth.weights or growth.weights_by_month
    if weights and weights[-1] <= weights[0]:
        raise stock.config_error("biology.growth", "list the weights from the recruits upwards")
    if growth.w0 and (growth.omega or 0) + (growth.rho or 0) * growth.w0 < growth.w0 * (1 - 1e-9):
        message = "omega + rho * w0 is below w0, so fish would shrink; give both in `units.weight`"
        raise stock.config_error("biology.growth", message)
    if curve := growth.von_bertalanffy:
        age, step = recruitment_age(stock), 1 / stock.config.spec.steps_a_year
        if curve.max_age + 1 < age + 3 * step - 1e-9:
            message = "the curve must cover at least three steps from recruitment; raise it"
            raise stock.config_error("biology.growth.von_bertalanffy.max_age", message)
        if curve.t0 >= age + step / 2:
            message = "the curve gives recruits no length; check t0 and the recruitment age"
            raise stock.config_error("biology.growth.von_bertalanffy.t0", message)


def _check_indices(stock: Stock) -> None:
    youngest = int(recruitment_age(stock))
    for name, index in stock.config.indices.items():
        if index.ages and min(index.ages.named, default=-1) < youngest:
            message = f"the model has no fish below the recruitment age, {youngest}"
            raise stock.config_error(f"indices.{name}.ages", message)
        if index.ages and max(index.ages.named) > OLDEST_AGE:
            message = f"give ages, not years; the oldest allowed is {OLDEST_AGE}"
            raise stock.config_error(f"indices.{name}.ages", message)


def _assumptions(stock: Stock) -> Iterator[Message]:
    config, growth = stock.config, stock.config.biology.growth
    if config.recruitment.curve is None:
        yield note(
            "default_curve",
            "The stock-recruit curve is Beverton-Holt, as `recruitment.curve` is not set.",
        )
    if config.spec.monthly and growth and growth.weights:
        yield note("growth", "`growth.weights` are read as a year apart, the first at recruitment.")
    if growth and growth.w0 and config.spec.monthly:
        yield note("growth", "`growth.omega` and `growth.rho` are read as those of one month.")
    elif growth and growth.w0:
        yield note("growth", "`growth.omega` and `growth.rho` are read as those of one year.")
