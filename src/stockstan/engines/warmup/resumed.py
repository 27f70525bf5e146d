"""A short run that goes on from an earlier one, on data that are a year or so longer.

The earlier run's ridge, metric and last draws stand in for nearly all of the warm-up. They only
guide the sampler, so a poor guide costs precision and shows in R-hat, but biases nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.engines import embedded
from stockstan.engines.problem import Run, Settings
from stockstan.engines.sampling import Sampled, sample
from stockstan.engines.warmup.funnels import Funnel, funnel_data, through_funnels
from stockstan.engines.warmup.ridge import Pilot
from stockstan.engines.warmup.stages import Scale, gradients_at
from stockstan.inputs.config.shared_keys import Sampler

# Enough for a mean or a median to a tenth of its SD, but not for an interval.
SETTINGS = Settings(chains=2, iterations=380, warmup=40, target_accept=0.85, max_depth=6)
_RIDGE = ("hinge", "hinge_width", "n_hinges", "bend")
_MOST_GRADIENTS = 1000


@dataclass(frozen=True)
class Learned:
    """What a run with one parameter vector and a dense metric knows of its posterior."""

    ridge: Mapping[str, Any]  # the program's data
    root: Floats  # of the inverse metric
    points: Floats  # a row a chain
    layout: Any  # what the coordinates mean, in the model's own terms
    length: int = 1  # of the next run, in multiples of the usual one

    @classmethod
    def of(cls, sampled: Sampled, name: str, layout: Any) -> Self:
        """The metric is learned once more, from the run's own draws."""
        problem, draws = sampled.problem, sampled.pooled(name)
        assert problem is not None
        scale = Scale(problem.data["slow_scale"], np.empty(0))
        # A short run has too few draws to learn funnels from, so it does without them.
        draws = scale.from_block(draws[:: -(-len(draws) // _MOST_GRADIENTS)])
        draws, size = through_funnels(problem.data, draws), draws.shape[1]
        plain = {**problem.data, **funnel_data([Funnel.none(size)]), "slow_scale": np.eye(size)}
        gradients = gradients_at(embedded.load(problem.program, plain), draws)
        root = scale.learned(draws, gradients, trust=len(draws)).dense
        ends = np.linspace(-1, len(draws) - 1, SETTINGS.chains + 1).astype(int)[1:]
        return cls({key: problem.data[key] for key in _RIDGE}, root, draws[ends], layout)

    def moved(self, mapping: Floats) -> Self:
        """In new coordinates, as (new, old) with orthonormal columns. The rest have an SD of 1."""
        root = mapping @ self.root @ mapping.T + np.eye(len(mapping)) - mapping @ mapping.T
        ridge = {**self.ridge, "bend": mapping @ self.ridge["bend"]}
        return replace(self, ridge=ridge, root=root, points=self.points @ mapping.T)


def sample_on(pilot: Pilot, learned: Learned, sampler: Sampler, run: Run, **labels: Any) -> Sampled:
    """Like `sample_with_pilot`. `learned` is in the pilot's coordinates."""
    bent = replace(pilot, data={**pilot.data, **learned.ridge})
    problem = bent.problem(Scale(learned.root, np.empty(0)), learned.points, **labels)
    warmup, iterations = (learned.length * n for n in (SETTINGS.warmup, SETTINGS.iterations))
    settings = replace(SETTINGS, warmup=warmup, iterations=iterations)
    return sample(problem, settings, Sampler(seed=sampler.seed, engine=sampler.engine), run)
