"""Bayesian fish stock assessment on Stan."""

import lazy_loader

__version__ = "0.3.0"

# Each name in __init__.pyi is imported on first use, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
