"""A copy of a workbook that holds values only, for readers without the add-in."""

from rmoce_xl.errors import RmoceError
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.links import drop_unused_links
from rmoce_xl.xlsx.patch import Edit


def freeze(book: Book) -> bytes:
    """Replace each formula by its stored value. The book is of no use afterwards."""
    package, name = book.package, book.package.name
    for address in book.formula_cells():
        if address.position not in address.sheet.values:
            raise RmoceError(f"{name} cannot be saved as values: {address} is not calculated.")
    for sheet in book.sheets.values():
        cells = [position for anchor in sheet.formulas for position in sheet.filled_by(anchor)]
        book.edit(sheet, Edit({position: sheet.values.get(position) for position in cells}))
        for part in package.linked(sheet.part, "table"):
            table = package.read_tree(part)
            for formula in table.findall(".//{*}calculatedColumnFormula"):
                for column in formula.iterancestors("{*}tableColumn"):
                    column.remove(formula)
                package.write_tree(part, table)
    # Excel would ask to update a link to the add-in, whose path also names the author's folder.
    drop_unused_links(book)
    # Excel reports a file as damaged if this list of formulas names a cell that has none.
    for part in package.linked(book.part, "calcChain"):
        package.remove(book.part, part)
    return package.to_bytes()
