"""Epidemics in which people decide how to behave: a Mesa plugin on a numba engine."""

import lazy_loader

__version__ = "0.2.0"

# __init__.pyi lists the names. Each loads on first use, so `--help` imports neither Mesa nor numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
