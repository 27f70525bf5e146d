"""A saved result gives the numbers that its own release gave. Never change a pin."""

import json

import pytest
from saved_results.pins import ADVISED, PINS, SAVED, SETTINGS, advice_numbers, fit_numbers, name_of

PINNED = json.loads(PINS.read_bytes())
pytestmark = pytest.mark.filterwarnings("ignore:Th(is|e) fit has not converged")


def assert_pinned(found, pinned):
    """A later release may give more numbers, but no fewer."""
    assert {key: found.get(key) for key in pinned} == pytest.approx(pinned, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("folder", SAVED, ids=name_of)
def test_its_reference_points_are_the_pinned_ones(folder):
    assert_pinned(fit_numbers(folder), PINNED[name_of(folder)]["fit"])


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("folder", ADVISED, ids=name_of)
def test_its_advice_is_the_pinned_one(folder, setting):
    assert_pinned(advice_numbers(folder, SETTINGS[setting]), PINNED[name_of(folder)][setting])
