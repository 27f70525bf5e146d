"""Functions that draw on Matplotlib axes, by topic."""
