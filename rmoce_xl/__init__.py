"""What an uncertain income is worth when the utility is only roughly known.

The names in `__all__` are the public interface. Every submodule is internal.
"""

import lazy_loader

from rmoce_xl.version import __version__ as __version__

# Each name in __init__.pyi is imported on first use, so that `rmoce-xl --help` loads no solver.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
