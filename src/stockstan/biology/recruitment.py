"""Stock-recruit curves and their equilibria, for one set of parameters or many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stockstan.core.arrays import Floats, Ints

# What each curve calls its `scale`, in configs and results.
SCALE_NAMES = {
    "beverton_holt": "half_saturation",
    "ricker": "peak_ssb",
    "hockey_stick": "break_point",
    "bent_hockey_stick": "break_point",
}

# Lambert's W on [-1/e, 0], tabulated against sqrt(1 + e z), in which it is smooth. SciPy's works
# in complex numbers, and would take most of the time spent on reference points.
_W = np.linspace(-1.0, 0.0, 8193)
_W_ARGUMENT = np.sqrt(np.maximum(1 + _W * np.exp(_W + 1), 0))


def curve_parameters(name: str) -> list[str]:
    return ["slope", SCALE_NAMES[name], *["shape"] * (name == "bent_hockey_stick")]


@dataclass(frozen=True)
class Curve:
    """Recruits from an SSB of S, with u = S / scale. The parameters broadcast against S.

    - `beverton_holt`: slope S / (1 + u)
    - `ricker`: slope S exp(-u)
    - `hockey_stick`: slope min(S, scale)
    - `bent_hockey_stick`: slope scale u^(1 - u^shape) below the scale, and slope scale above
    """

    name: str
    slope: Floats | float
    scale: Floats | float
    shape: Floats | float = 1.0

    def __post_init__(self) -> None:
        if self.name not in SCALE_NAMES:
            raise ValueError(f"{self.name!r} is not a stock-recruit curve")

    @classmethod
    def of(cls, name: str, parameters: Mapping[Any, Floats]) -> Self:
        """From parameters under their names in configs and results."""
        scale, shape = parameters[SCALE_NAMES[name]], parameters.get("shape", 1.0)
        return cls(name, parameters["slope"], scale, shape)

    def __getitem__(self, index: Any) -> Self:
        """Index every parameter that is an array, as in `curve[:, None]`."""
        arrays = {name: np.asarray(getattr(self, name)) for name in ("slope", "scale", "shape")}
        return replace(self, **{name: a[index] for name, a in arrays.items() if a.ndim})

    def recruits(self, ssb: ArrayLike) -> Floats:
        u = np.asarray(ssb, float) / self.scale
        if self.name == "beverton_holt":
            relative = u / (1 + u)
        elif self.name == "ricker":
            relative = u * np.exp(-u)
        else:
            relative = np.minimum(u, 1.0)
            if self.name == "bent_hockey_stick":
                relative = relative ** (1 - relative**self.shape)
        return self.slope * self.scale * relative

    @property
    def collapse_spr(self) -> Floats:
        """The spawning biomass per recruit below which the stock cannot replace itself."""
        if self.name == "bent_hockey_stick":
            return np.exp(-1 / (np.e * np.asarray(self.shape))) / self.slope
        return 1 / np.asarray(self.slope, float)

    def equilibrium_recruits(self, spr: ArrayLike) -> Floats:
        """Recruits at the stable equilibrium for a spawning biomass per recruit; 0 if none."""
        gain = np.maximum(self.slope * np.asarray(spr, float), 1e-300)
        if self.name == "beverton_holt":
            u = np.maximum(gain - 1, 0)
        elif self.name == "ricker":
            u = np.maximum(np.log(gain), 0)
        elif self.name == "hockey_stick":
            u = np.where(gain >= 1, gain, 0.0)
        else:
            # Below the break point u^shape log(u) = log(gain); the greater root is the stable one.
            room = 1 + np.e * self.shape * np.log(gain)
            w = np.interp(np.sqrt(np.maximum(room, 0)), _W_ARGUMENT, _W)
            u = np.where(gain >= 1, gain, np.where(room >= 0, np.exp(w / self.shape), 0.0))
        return self.slope * self.scale * u / gain


@dataclass(frozen=True)
class CurveMixture:
    """Runs that follow curves of different kinds. Each curve has parameters for every run."""

    curves: Sequence[Curve]
    chosen: Ints  # the place of each run's own among the curves

    def recruits(self, ssb: Floats) -> Floats:
        """From an SSB whose last axis is the run."""
        return np.choose(self.chosen, [curve.recruits(ssb) for curve in self.curves])

    @property
    def shares(self) -> dict[str, float]:
        """Of the runs, by the curve's name."""
        return {c.name: float(np.mean(self.chosen == n)) for n, c in enumerate(self.curves)}
