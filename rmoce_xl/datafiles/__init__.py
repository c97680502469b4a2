"""Reading outcomes from the files that analysts have.

`delimited` and `sources` turn a text file or a workbook into a `cell_store`. `finding` cuts it
into `sections` and picks the table, whose `heading` and rows `layout` marks out. `amounts` reads
its columns as numbers, and `selection` keeps the rows and columns that are outcomes or `weights`,
as `series`. `across` turns a table that has a row for each alternative, and `long_tables` splits
one that lists them one below another.
`prices` turns levels into returns, in the order that `chronology` gives. `dataset` runs the steps.

Whatever is left out or inferred gets a warning. What could go either way is an error that names
the cell and the option that settles it.
"""

from rmoce_xl.datafiles.dataset import Column, Dataset, read_data

__all__ = ["Column", "Dataset", "read_data"]
