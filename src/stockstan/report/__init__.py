"""Figures, and the HTML pages that hold them."""

from stockstan.report.assessment import write_report

__all__ = ["write_report"]
