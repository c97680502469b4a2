"""Cell values as text."""

from decimal import Decimal

from rmoce_xl.sheet.cells import Cell, CellError


def as_text(cell: Cell) -> str:
    """The text that Excel's & makes: 15 digits, and an exponent only beyond 20 characters."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, CellError):
        return cell.value
    if cell is None or isinstance(cell, str):
        return cell or ""
    plain = format(Decimal(f"{cell + 0.0:.15g}"), "f")
    return plain if len(plain.lstrip("-")) <= 20 else f"{cell:.15G}"
