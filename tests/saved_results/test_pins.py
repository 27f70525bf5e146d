"""A saved result gives the numbers that its own release gave. Never change a pin."""

import pytest
from saved_results.pins import (
    ADVISED,
    SAVED,
    SETTINGS,
    advice_numbers,
    fit_numbers,
    name_of,
    pinned,
)

PINNED = pinned()
pytestmark = pytest.mark.filterwarnings("ignore:Th(is|e) fit has not converged")
# The delay models search for Fmsy only this finely, and rounding decides the search's first step.
OF_FMSY = 2e-4


def assert_pinned(found, pins, rests_on_fmsy=lambda key: False):
    """A later release may give more numbers, but no fewer."""
    expected = {
        key: pytest.approx(value, rel=OF_FMSY if rests_on_fmsy(key) else 1e-6, abs=1e-9)
        for key, value in pins.items()
    }
    assert {key: found.get(key) for key in pins} == expected


@pytest.mark.parametrize("folder", SAVED, ids=name_of)
def test_its_reference_points_are_the_pinned_ones(folder):
    assert_pinned(fit_numbers(folder), PINNED[name_of(folder)]["fit"])


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("folder", ADVISED, ids=name_of)
def test_its_advice_is_the_pinned_one(folder, setting):
    def rests_on_fmsy(key):
        return "ddm" in folder.name and (setting != "fixed_rule" or "msy" in key or "ratio" in key)

    found = advice_numbers(folder, SETTINGS[setting])
    assert_pinned(found, PINNED[name_of(folder)][setting], rests_on_fmsy)
