"""Finding the cells that a user means by a name or an address."""

from rmoce_xl.errors import RmoceError
from rmoce_xl.xlsx.area import qualified
from rmoce_xl.xlsx.book import Book, Name
from rmoce_xl.xlsx.formula import parse
from rmoce_xl.xlsx.references import Reference
from rmoce_xl.xlsx.worksheet import Region


def defined_names(content: bytes, *, name: str = "The workbook") -> dict[str, Region]:
    """The names that stand for a range of cells. A sheet's own are listed as `Sheet!name`."""
    book = Book(content, name)
    return {label: region for label, (_, region) in named_regions(book).items()}


def named_regions(book: Book) -> dict[str, tuple[Name, Region]]:
    return {
        qualified(name.scope.name, name.name) if name.scope else name.name: (name, region)
        for name in book.names.values()
        if not name.name.startswith("_xl") and (region := find_region(book, name.formula))
    }


def find_region(book: Book, text: str) -> Region | None:
    """The cells of a reference that needs no evaluation. With one sheet, it need not be named."""
    sheets = list(book.sheets.values())
    node = parse(book, text, sheets[0] if len(sheets) == 1 else None)
    return Region(node.sheet, node.seen_from((1, 1))) if isinstance(node, Reference) else None


def find_name(book: Book, text: str) -> Name | None:
    """The name meant by `rate` or `Sheet!rate`. The sheet is needed only to tell two apart."""
    tab, _, word = text.lower().rpartition("!")
    if tab:
        sheet = book.sheets.get(tab.strip("'").replace("''", "'"))
        return book.find_name(word, sheet) if sheet else None
    alike = [name for (_, key), name in book.names.items() if key == word]
    return alike[0] if len(alike) == 1 else book.find_name(word, None)


def locate(book: Book, text: str) -> Region:
    """The cells of a defined name or an address. The sheet's name needs no quotes."""
    text = text.strip()
    tab, _, cells = text.rpartition("!")
    if name := find_name(book, text):
        if region := find_region(book, name.formula):
            return region
        raise RmoceError(
            f"In {book.package.name}, {text} stands for ={name.formula}, not for a fixed range."
        )
    if region := find_region(book, qualified(tab, cells) if tab.lower() in book.sheets else text):
        return region
    names = ", ".join(named_regions(book)) or "none"
    sheets = ", ".join(sheet.name for sheet in book.sheets.values())
    raise RmoceError(
        f"{book.package.name} has no name or cell {text!r}. Its names are: {names}. "
        f"A cell is written as Sheet!A1, and its sheets are: {sheets}."
    )
