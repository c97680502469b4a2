"""What an uncertain income is worth when the utility is only roughly known."""

from rmoce_xl.errors import RmoceError

__version__ = "0.1.0"
__all__ = ["RmoceError"]
