"""The earlier name of `stockstan.evaluating`, which programs may still import."""

from stockstan.evaluating import (
    Evaluation,
    Folder,
    Options,
    Subject,
    batch,
    compare,
    retro,
    self_test,
    sensitivity,
)

__all__ = [
    "Evaluation",
    "Folder",
    "Options",
    "Subject",
    "batch",
    "compare",
    "retro",
    "self_test",
    "sensitivity",
]
