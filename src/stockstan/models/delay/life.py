"""A stock's life history, from the `biology` section of its config."""

from dataclasses import replace

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Life
from stockstan.biology.growth import Growth, fit_growth, mean_von_bertalanffy_weights
from stockstan.inputs.stock import Stock
from stockstan.models.delay.calendar import Calendar
from stockstan.models.stated_biology import fixed_m_scale


def life_of(stock: Stock, calendar: Calendar, young_classes: int) -> Life:
    """The life history, with at least `young_classes` tracked apart from the plus group."""
    factor = stock.config.units.biomass_factor
    growth, selectivity = growth_of(stock, calendar), _selectivity(stock)
    return Life(
        steps=calendar.steps,
        natural_mortality=natural_mortality_of(stock),
        growth=replace(growth, omega=growth.omega * factor, w0=growth.w0 * factor),
        maturity=_maturity(stock, calendar.steps, max(young_classes, len(selectivity))),
        recruitment_step=calendar.recruitment_step,
        recruitment_delay=calendar.recruitment_delay,
        selectivity=selectivity,
    )


def natural_mortality_of(stock: Stock) -> float:
    """M a year, with every scale that is fixed. An estimated scale multiplies it by draw."""
    given = stock.config.biology.natural_mortality
    assert isinstance(given, float)
    return given * fixed_m_scale(stock)


def _selectivity(stock: Stock) -> tuple[float, ...]:
    """Up to the age from which all fish are fully selected."""
    given = stock.config.fishing.selectivity or (1.0,)
    return given[: 1 + max((age + 1 for age, x in enumerate(given) if x != 1), default=0)]


def growth_of(stock: Stock, calendar: Calendar) -> Growth:
    """Growth a step, in the config's unit of weight."""
    given = stock.config.biology.growth
    assert given is not None
    if given.weights:
        return fit_growth(given.weights, steps_apart=calendar.steps)
    if given.weights_by_month:
        return fit_growth(given.weights_by_month)
    if curve := given.von_bertalanffy:
        edges = np.arange(calendar.recruitment_delay, (curve.max_age + 1) * calendar.steps + 1)
        shape = curve.model_dump(exclude={"max_age"})
        return fit_growth(mean_von_bertalanffy_weights(edges / calendar.steps, **shape))
    return Growth(**given.model_dump(include={"omega", "rho", "w0"}))


def _maturity(stock: Stock, steps: int, young_classes: int) -> Floats:
    """By phase and class. The last value given holds for all older fish."""
    biology = stock.config.biology
    by_step = np.array(biology.maturity_by_month or np.repeat(biology.maturity or (), steps))
    classes = max(young_classes, -(-len(by_step) // steps), 1)
    return np.pad(by_step, (0, (classes + 1) * steps - len(by_step)), "edge").reshape(-1, steps).T
