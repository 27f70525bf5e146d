import pytest
from matplotlib.figure import Figure
from synthetic_fit import make_fit


@pytest.fixture(scope="session")
def awkward_fit():
    """Its names hold Japanese, markup, a broken formula and a path."""
    return make_fit(
        indices=[r"../まき網 $\frac{ <b>$"], name="マアジ <script>alert(1)</script>", ages=(1, 2)
    )


@pytest.fixture
def draw():
    def on_new_axes(panel):
        ax = Figure().add_subplot()
        panel(ax)
        return ax

    return on_new_axes
