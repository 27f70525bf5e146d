"""Retrospectives, hindcasts, residual tests, sensitivity and self-tests."""
