"""Excel's own functions, where the engine lacks them or gets some form of call wrong."""

from rmoce_xl.recalc.standard import (
    arithmetic,
    conversions,
    criteria,
    depreciation,
    finance,
    lookups,
    matrices,
    strings,
)
from rmoce_xl.recalc.standard.operands import Standard

STANDARD = {
    name: Standard(function)
    for module in (
        arithmetic,
        conversions,
        criteria,
        depreciation,
        finance,
        lookups,
        matrices,
        strings,
    )
    for name, function in module.BY_NAME.items()
}
