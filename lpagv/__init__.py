"""Optimal dispatch of automated guided vehicles. `__init__.pyi` lists the public API; all else is private."""

import lazy_loader

__version__ = "0.1.0"

# Modules load on first use, so that reading a saved policy, say, imports no solver.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
