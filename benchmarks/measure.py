"""What the benchmarks share."""

import sys
import timeit


def peak_megabytes(chains_at_once: int = 1) -> float:
    """This process's peak, plus that of its largest child times the children that run at once."""
    import resource  # not on Windows

    own, child = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return (own + chains_at_once * child) * (1 if sys.platform == "darwin" else 1024) / 1e6


def gradient_microseconds(model, point) -> float:
    """The best of many tries, which other work on the machine disturbs least."""
    return min(timeit.repeat(lambda: model.log_prob_grad(point), number=20, repeat=40)) / 20 * 1e6
