"""CmdStan and embedded Stan behind one function, `sample`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stockstan.engines.sampling import Sampled, sample

__all__ = ["Sampled", "sample"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that importing `engines.interface` stays quick.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from stockstan.engines import sampling

    return getattr(sampling, name)
