"""Reading outcomes from the files that analysts have.

`delimited` and `sources` turn a text file or a workbook into a `cell_store`. `layout` finds the
table in it, `amounts` reads its columns as numbers, and `selection` keeps the rows and columns
that are outcomes. `dataset` runs these steps.

Whatever is left out or inferred gets a warning. What could go either way is an error that names
the cell and the option that settles it.
"""

from rmoce_xl.datafiles.dataset import Column, Dataset, read_data

__all__ = ["Column", "Dataset", "read_data"]
