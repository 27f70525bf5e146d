"""How long a run is: the model's defaults under the config's `sampler` section."""

from dataclasses import replace

from stockstan.engines.interface import Settings
from stockstan.errors import InputError
from stockstan.inputs.schema.common import Sampler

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
