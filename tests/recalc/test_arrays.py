"""Array formulas of a fixed size, and those that spill."""

import pytest

from rmoce_xl.recalc import recalculate_content
from rmoce_xl.recalc.run import recalculate_book
from rmoce_xl.xlsx.book import Book
from tests.recalc.books import DATA, fresh, opened, stored, with_rows

TWO_PROSPECTS = DATA | {f"B{row}": 10 * row for row in range(1, 6)}


def test_a_result_is_cropped_repeated_or_padded_to_its_area():
    cells = {"D1:F2": '=OCE(A1:B5,"linear")', "H1:H2": "=A1:B5*2", "J2:J3": "=ROW()"}
    content, result = recalculate_content(fresh(TWO_PROSPECTS | cells))
    assert stored(content, "D1:F2") == pytest.approx([-2, 30, "#N/A"] * 2)
    assert stored(content, "H1:I3") == [0, None, -2, None, None, None]
    assert stored(content, "J2:J3") == [2, 3]
    assert result.errors == ()


def test_an_ordinary_cell_keeps_only_the_first_value():
    content, _ = recalculate_content(fresh(TWO_PROSPECTS | {"D1": '=OCE(A1:B5,"linear")'}))
    assert stored(content, "D1:E1") == pytest.approx([-2, None])


def test_stored_cells_of_an_array_are_replaced_and_reach_their_readers():
    cells = {"D1:E1": '=OCE(A1:B5,"linear")', "C1": "=E1+1", "C2": '=INDEX(OCE(A1:B5,"linear"),2)'}
    content, _ = recalculate_content(fresh(TWO_PROSPECTS | cells))
    content, _ = recalculate_content(content, inputs={"B1": 60})
    assert stored(content, "C1:E2") == pytest.approx([41, -2, 40, 40, None, None])


def spilling(blocker=""):
    """B1 spills A1 numbers, now two. D1 sums the spill, and E1 reads the cell below it."""
    return with_rows(
        '<row r="1"><c r="A1"><v>2</v></c>'
        '<c r="B1" cm="1"><f t="array" ref="B1:B2">_xlfn.SEQUENCE(A1)</f><v>1</v></c>'
        '<c r="D1"><f>SUM(_xlfn.ANCHORARRAY(B1))</f><v>3</v></c>'
        '<c r="E1"><f>B3*10</f><v>0</v></c><c r="F1"><f>B2*10</f><v>20</v></c></row>'
        f'<row r="2"><c r="B2"><v>2</v></c></row>{blocker}'
    )


@pytest.mark.parametrize(
    ("count", "column", "readers", "extent"),
    [(3, [1, 2, 3], [6, 30, 20], "B1:B3"), (1, [1, None, None], [1, 0, 0], "B1")],
)
def test_a_spill_grows_and_shrinks(count, column, readers, extent):
    content, _ = recalculate_content(spilling(), inputs={"A1": count})
    assert stored(content, "B1:B3") == column
    assert stored(content, "D1:F1") == readers
    assert opened(content, formulas=True)["S"]["B1"].value.ref == extent


@pytest.mark.parametrize("count", [1, 4])
def test_an_open_book_ends_as_its_new_file_would_be_read(count):
    book = Book(spilling(), "The workbook")
    content, _ = recalculate_book(book, {"A1": count})
    kept, read = book.sheets["s"], Book(content, "The workbook").sheets["s"]
    assert (kept.formulas, kept.values) == (read.formulas, read.values)


def test_a_spill_never_overwrites_a_cell():
    blocker = '<row r="4"><c r="B4"><v>99</v></c></row>'
    content, result = recalculate_content(spilling(blocker), inputs={"A1": 5})
    assert stored(content, "B1:B5") == [1, 2, None, 99, None]
    assert str(result.unevaluated[0]) == "S!B1: its result cannot spill over B1:B5"
    assert result.outdated == ("S!B1", "S!D1", "S!F1")
