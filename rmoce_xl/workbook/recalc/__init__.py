"""Recalculating workbooks without Excel."""

from rmoce_xl.workbook.recalc.many import recalculate_many
from rmoce_xl.workbook.recalc.result import Recalculation
from rmoce_xl.workbook.recalc.run import recalculate, recalculate_content

__all__ = ["Recalculation", "recalculate", "recalculate_content", "recalculate_many"]
