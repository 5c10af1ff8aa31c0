"""Figures, and the components of the Solara app."""

import lazy_loader

# __init__.pyi lists the names. Each loads on first use, since only the components need Solara.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
