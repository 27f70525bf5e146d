"""The results folder: a saved fit, its report, and what other commands add to them."""

from stockstan.results.saving import rewrite_report, save

__all__ = ["rewrite_report", "save"]
