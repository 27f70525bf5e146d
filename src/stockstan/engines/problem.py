"""What a model hands to an engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.errors import InputError, StockstanError
from stockstan.inputs.config.shared_keys import Sampler

StanValues = Mapping[str, Any]
Draws = Mapping[str, Floats]  # the first axis is the draw, with the chains joined


class EngineUnavailable(StockstanError):
    """Stan cannot run here. That is a fault of the computer, and not of a model or its data."""


@dataclass(frozen=True)
class Settings:
    """A model's default run length. `iterations` includes the warm-up."""

    chains: int
    iterations: int
    warmup: int
    thin: int = 1
    target_accept: float = 0.8
    smooth_accept: float | None = None  # a lower target, tried first on a smooth posterior
    quick_accept: float | None = None  # the same for a quick run
    max_depth: int = 10
    quick_warmup: int = 500  # the warm-up of a quick run
    quick_batch: int = 250  # draws a chain between a quick run's convergence checks


@dataclass(frozen=True)
class Problem:
    """A Stan program with its data, starts and labels."""

    program: str | Path  # "yddm" for stan/yddm.stan, or the path of any program
    data: StanValues
    start: Callable[[np.random.Generator], StanValues]  # one dispersed value of every parameter
    # Variables to keep besides the parameters, and the dimension names of any variable.
    dims: Mapping[str, tuple[str, ...]]
    coords: Mapping[str, Any]
    reported: tuple[str, ...]  # variables whose least ESS is reported, and that a quick run watches
    checked: tuple[str, ...] = ()  # more variables whose R-hat decides convergence
    metric: Literal["diag_e", "dense_e"] = "diag_e"
    inverse_metric: Floats | None = None  # where the warm-up starts from
    adapt_metric: bool = True  # False keeps `inverse_metric`, and adapts only the step size
    smooth: bool = False  # a pilot took long steps with hardly a divergence
    derive: Callable[[Draws], Draws] | None = None  # more variables, computed from Stan's


@dataclass(frozen=True)
class Run:
    """How a fit uses this computer. Nothing here changes its posterior."""

    cores: int | None = None  # None: all
    progress: bool = False
    refit: bool = False  # one of many, for which `engine: auto` takes the faster engine


def prefers_cmdstan(sampler: Sampler, run: Run) -> bool:
    """CmdStan is the reference for results that get published, but takes twice the time."""
    if sampler.engine == "auto":
        return not (sampler.quick or run.refit)
    return sampler.engine == "cmdstan"


def sampler_overrides(
    engine: str | None, seed: int | None, quick: bool, method: str | None = None
) -> dict[str, Any]:
    """The config keys that these options stand for."""
    given = {"sampler.engine": engine, "sampler.seed": seed, "sampler.quick": quick or None}
    given["sampler.method"] = method
    return {key: value for key, value in given.items() if value is not None}


FEWEST_DRAWS = 8  # a chain; R-hat and ESS split each chain in two


def kept_draws(settings: Settings) -> int:
    """The draws that each chain keeps."""
    return -((settings.warmup - settings.iterations) // settings.thin)


def configured(defaults: Settings, sampler: Sampler) -> Settings:
    """Fill in what the config leaves out, so that it suits what the config gives.

    A shorter run warms up for at most half its length, and is thinned less. A warm-up given
    alone is followed by the usual number of iterations.
    """
    warmup = sampler.warmup or defaults.warmup
    if sampler.iterations and not sampler.warmup:
        warmup = min(warmup, sampler.iterations // 2)
    iterations = sampler.iterations or warmup + defaults.iterations - defaults.warmup
    thin = min(max((iterations - warmup) // kept_draws(defaults), 1), defaults.thin)
    settings = replace(
        defaults,
        chains=sampler.chains or defaults.chains,
        iterations=iterations,
        warmup=warmup,
        thin=sampler.thin or thin,
        target_accept=sampler.target_accept or defaults.target_accept,
        smooth_accept=None if sampler.target_accept else defaults.smooth_accept,
        quick_accept=None if sampler.target_accept else defaults.quick_accept,
    )
    if kept_draws(settings) < FEWEST_DRAWS:
        raise InputError(
            f"sampler: {iterations} iterations, {warmup} of them warm-up, thinned by "
            f"{settings.thin}, leave fewer than {FEWEST_DRAWS} draws a chain. `iterations` "
            "includes the warm-up: raise it, or lower `warmup` or `thin`."
        )
    return _quick(settings, sampler) if sampler.quick else settings


def _quick(full: Settings, sampler: Sampler) -> Settings:
    """The longest that a quick run may get: as many draws as the full run keeps, unthinned."""
    warmup = sampler.warmup or min(full.quick_warmup, full.warmup)
    thin = sampler.thin or 1
    return replace(full, warmup=warmup, thin=thin, iterations=warmup + kept_draws(full) * thin)
