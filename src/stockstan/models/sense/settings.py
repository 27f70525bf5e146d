"""Settings on the wrong scale: a share for a percentage, or a mass in another unit."""

from collections.abc import Iterator

from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.messages import Message, phrase, warning
from stockstan.models.sense.weights import yearly_catches
from stockstan.models.stated_biology import weights

_LEVELS = ("ssb_target", "ssb_limit", "ssb_ban")
_MOST_POWER = 20.0  # an index that rises a million-fold when the stock doubles
_MOST_SD = 100.0  # on the log scale
_WRONG_UNIT = 300.0  # times the mean catch, or over it: most of a factor of 1,000


def check(stock: Stock) -> list[Message]:
    for key, percent in _percentages(stock):
        if percent and percent < 1:
            raise stock.config_error(key, str(_as_percentage(percent)))
    for key, value, most in _exponents(stock):
        if value > most:
            raise stock.config_error(
                key, f"{value:g} is far above any real value; at most {most:g}"
            )
    # These are only reported, so the rest of the fit stands.
    shares = [percent for percent in stock.config.reference_points.spr if percent < 1]
    causes = map(_as_percentage, shares[:1])
    found = [warning("percentage", "reference_points.spr: {cause}.", cause=x) for x in causes]
    return found + _far_from_the_catch(stock)


def _as_percentage(share: float) -> Message:
    template = marked(
        "this is a percentage, so it means {given:g}%. For {meant:g}%, write {meant:g}"
    )
    return phrase(template, given=share, meant=100 * share)


def _percentages(stock: Stock) -> Iterator[tuple[str, float | None]]:
    rule, key = stock.config.projection.rule, "projection.rule"
    if rule.f_target:
        yield f"{key}.f_target.spr", rule.f_target.spr
    for level in _LEVELS:
        yield f"{key}.{level}.percent_of_msy", getattr(rule, level).percent_of_msy
    if rule.catch_change:
        yield f"{key}.catch_change.down", rule.catch_change.down
        yield f"{key}.catch_change.up", rule.catch_change.up


def _exponents(stock: Stock) -> Iterator[tuple[str, float, float]]:
    """The numbers that enter an exponential, each with the most that it may be."""
    config = stock.config
    for name, index in config.indices.items():
        if not isinstance(index.power, str):
            yield f"indices.{name}.power", index.power, _MOST_POWER
    if not isinstance(config.sam.survival_sd, str):
        yield "sam.survival_sd", config.sam.survival_sd, _MOST_SD
    yield "recruitment.fixed.sd", config.recruitment.fixed.get("sd", 0), _MOST_SD
    for name, prior in config.priors.items():
        if name.startswith(("sigma_", "power")) and not isinstance(prior, str):
            least = prior.fixed or (prior.uniform or prior.loguniform or (0,))[0]
            yield f"priors.{name}", least, _MOST_POWER if name.startswith("power") else _MOST_SD


def _masses(stock: Stock) -> Iterator[tuple[str, float | None]]:
    config = stock.config
    for level in _LEVELS:
        yield f"projection.rule.{level}", getattr(config.projection.rule, level).value
    for year, catch in config.projection.known_catches.items():
        yield f"projection.known_catches.{year}", catch
    yield "fishing.next_year_catch", sum(config.fishing.next_year_catch or ())
    yield "recruitment.fixed.break_point", config.recruitment.fixed.get("break_point")


def _far_from_the_catch(stock: Stock) -> list[Message]:
    masses = {key: mass for key, mass in _masses(stock) if mass}
    catches = list(yearly_catches(stock, weights(stock)).values()) if masses else []
    if not catches or not catches[0].any():
        return []
    mean = catches[0].mean()
    return [
        warning(
            "mass_unit",
            "{key}: this is {mass:number} {unit}, and the mean catch is {mean:number} {unit}. "
            "Give it in `units.catch`, and not as a share.",
            key=key,
            mass=mass,
            mean=mean,
            unit=phrase(stock.config.units.catch),
        )
        for key, mass in masses.items()
        if not mean / _WRONG_UNIT < mass < mean * _WRONG_UNIT
    ]
