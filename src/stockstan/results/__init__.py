"""The results folder: a saved fit, its report, and what other commands add to them."""

from stockstan.results.saving import save

__all__ = ["save"]
