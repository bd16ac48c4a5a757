"""Quasi-Monte Carlo point sets: search, evaluate, save, randomize and use them.

The public names are those of ``__init__.pyi``. Each is imported when first used, so that a short
command does not pay for the rest.
"""

import lazy_loader

from qmc_core.version import VERSION as __version__  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
