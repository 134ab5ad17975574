"""Runs DEFINE and related ecological stock-flow consistent models.

Start with `run`. The names in `__all__` are the public ones; submodules are not.

>>> import define_cli
>>> print(round(define_cli.run("carbon_tax").frame.loc[2100, "TEMP"], 2))
2.55
"""

import lazy_loader

from define_cli.version import VERSION as __version__

# __init__.pyi lists the names. Each is imported on first use, so the command line starts without numeric libraries.
__getattr__, __dir__, _NAMES = lazy_loader.attach_stub(__name__, __file__)
__all__ = [*_NAMES, "__version__"]
