import openpyxl
import pytest

from rmoce_xl.datafiles import read_data


@pytest.fixture
def read(tmp_path):
    """Read a text file. In a str, | ends a line."""

    def read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(
            content.replace("|", "\n").encode() if isinstance(content, str) else content
        )
        return read_data(path, **options)

    return read


@pytest.fixture
def save(tmp_path):
    """Write a workbook with these rows on each sheet, and give its path."""

    def save(edit=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save
