"""Retrospectives, hindcasts, predictive scores, sensitivity and self-tests."""
