"""The runs of one fit, or of several with a weight each, as one sample."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from stockstan.advice.outcomes import Outcomes, Runs
from stockstan.advice.projection import Projector, Scenario
from stockstan.advice.simulations import Simulations
from stockstan.advice.unlike import check_alike, unlike_quantities
from stockstan.arrays import Floats
from stockstan.errors import InputError
from stockstan.models.assessment import Assessment


class Pool:
    """Each fit is projected with its own dynamics, and judged by its own reference points."""

    def __init__(
        self, fits: Mapping[str, Assessment], weights: Sequence[float] | None = None
    ) -> None:
        self.fits, self.shares = fits, _shares(weights, len(fits))
        self.projectors = {name: Projector(Simulations(fit)) for name, fit in fits.items()}
        self.outcomes = [Outcomes(projector) for projector in self.projectors.values()]
        self.lead = self.outcomes[0].projector  # for the settings, which all have in common
        _agree_on_msy(list(self.projectors.values()))
        self.unlike = unlike_quantities(self.projectors)
        check_alike(self.projectors, self.unlike)

    def run(self, scenario: Scenario) -> Iterator[tuple[int, Runs]]:
        for years in zip(*(p.run(scenario) for p in self.projectors.values()), strict=True):
            each = [own.of(scenario, year) for own, year in zip(self.outcomes, years, strict=True)]
            yield years[0].year, self.joined(each)

    def in_year(self, scenario: Scenario, year: int) -> Runs:
        return next(runs for reached, runs in self.run(scenario) if reached == year)

    def joined(self, each: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
        """What every fit has, and defines alike."""
        if len(each) == 1:
            return dict(each[0])
        names = [n for n in each[0] if n not in self.unlike and all(n in own for own in each)]
        return {name: np.concatenate([own[name] for own in each]) for name in names}

    @cached_property
    def run_weights(self) -> Floats | None:
        return self.weights([projector.simulations.runs for projector in self.projectors.values()])

    def weights(self, counts: Sequence[int]) -> Floats | None:
        """A fit's share, spread over so many values of its own. None for a single fit."""
        return np.repeat(self.shares / counts, counts) if len(counts) > 1 else None


def _agree_on_msy(projectors: Sequence[Projector]) -> None:
    """If one fit's MSY is stochastic, so is that of every fit whose config leaves it open."""
    if any(projector.levels.method == "stochastic" for projector in projectors):
        for projector in projectors:
            chosen = projector.stock.config.reference_points.msy
            if projector.levels.has_msy and chosen is None:
                projector.levels.method = "stochastic"


def _shares(weights: Sequence[float] | None, count: int) -> Floats:
    try:
        given = np.ones(count) if weights is None else np.array(weights, float)
    except (TypeError, ValueError):
        raise InputError("weights: give a list of numbers, in the order of the fits") from None
    if given.shape != (count,):
        raise InputError(f"weights: there are {given.size} for {count} fits; give one for each")
    if not (np.isfinite(given) & (given > 0)).all():
        raise InputError("weights: each must be a number above 0; leave out a fit that has none")
    given = given / given.max()
    return given / given.sum()
