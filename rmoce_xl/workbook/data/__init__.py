"""Reading outcomes from the files that analysts have.

`sources` turns a file into a `grid` of cells. `layout` finds the table in it, `amounts` reads
its columns, `totals` finds the rows that only sum up others, and `roles` says which columns are
outcomes. `dataset` runs these steps.
"""

from rmoce_xl.workbook.data.dataset import Column, Dataset, read_data

__all__ = ["Column", "Dataset", "read_data"]
