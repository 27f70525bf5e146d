import pytest

from stockstan.engines.problem import Settings, configured
from stockstan.errors import InputError
from stockstan.inputs.config.shared_keys import Sampler

DEFAULTS = Settings(chains=4, iterations=18000, warmup=3000, thin=5)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (4, 18000, 3000, 5)),
        ({"chains": 2}, (2, 18000, 3000, 5)),
        ({"iterations": 1000}, (4, 1000, 500, 1)),
        ({"iterations": 9000}, (4, 9000, 3000, 2)),
        ({"iterations": 40000}, (4, 40000, 3000, 5)),
        ({"warmup": 20000}, (4, 35000, 20000, 5)),
        ({"iterations": 600, "warmup": 400, "thin": 4}, (4, 600, 400, 4)),
        ({"quick": True}, (4, 3500, 500, 1)),
        ({"quick": True, "warmup": 800}, (4, 3800, 800, 1)),
        ({"quick": True, "iterations": 400}, (4, 400, 200, 1)),
    ],
)
def test_what_the_config_leaves_out_suits_what_it_gives(given, expected):
    settings = configured(DEFAULTS, Sampler(**given))
    assert (settings.chains, settings.iterations, settings.warmup, settings.thin) == expected


@pytest.mark.parametrize("given", [{"iterations": 1}, {"iterations": 10}, {"thin": 5000}])
def test_a_run_too_short_to_judge_is_refused(given):
    with pytest.raises(InputError, match="draws a chain"):
        configured(DEFAULTS, Sampler(**given))
