"""Recalculating workbooks without Excel."""

from rmoce_xl.recalc.many import recalculate_many
from rmoce_xl.recalc.result import Recalculation
from rmoce_xl.recalc.run import recalculate, recalculate_content

__all__ = ["Recalculation", "recalculate", "recalculate_content", "recalculate_many"]
