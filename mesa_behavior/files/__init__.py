"""Networks, contacts and tables in; results out."""

import lazy_loader

# __init__.pyi lists the names. Each loads on first use, since Arrow and numba are slow to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
