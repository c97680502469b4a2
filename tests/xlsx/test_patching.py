"""The XML patcher on sheets as different programs write them, read back by other libraries."""

import io
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils import get_column_letter
from python_calamine import CalamineWorkbook

from rmoce_xl import RmoceError
from rmoce_xl.recalc import recalculate_content
from tests.recalc.books import edited, from_excel, opened, parts, stored, with_rows, zipped

SHEET = "xl/worksheets/sheet1.xml"
seeded = settings(max_examples=60, derandomize=True, database=None, deadline=None)


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=").encode()


DIALECTS = {
    "plain": str.encode,
    "prefixed": prefixed,
    "indented": lambda xml: re.sub(r"(?=<(?:row|c|v|f|is|/c|/row)\b)", "\r\n  ", xml).encode(),
    "single quotes": lambda xml: re.sub(r'="([^"<]*)"(?=[ />])', r"='\1'", xml).encode(),
    "comments": lambda xml: xml.replace("<row", '<!-- <c r="A1"><v>9</v></c> --><row').encode(),
    "cdata": lambda xml: re.sub(r"<v>([-\d.]+)</v>", r"<v><![CDATA[\1]]></v>", xml).encode(),
    "utf-16": lambda xml: ('<?xml version="1.0" encoding="UTF-16"?>' + xml).encode("utf-16"),
    "byte-order mark": lambda xml: xml.encode("utf-8-sig"),
    "no addresses": lambda xml: re.sub(r' r="A\d+"| r="1"', "", xml).encode(),
}

places = st.builds("{}{}".format, st.integers(1, 6).map(get_column_letter), st.integers(1, 8))
numbers = st.floats(allow_nan=False, allow_infinity=False)
texts = st.text(st.characters(exclude_categories=["Cs", "Cc", "Cn"]), min_size=1, max_size=8)
tricky = st.sampled_from(["=1+1", "@x", " a\n", "<c r='A1'/>", "&amp;", "]]>", "#N/A", "007"])
values = numbers | st.booleans() | texts | tricky | st.none()


@seeded
@given(
    st.dictionaries(places, st.integers(-9, 9) | st.sampled_from(["a & b", True])),
    st.dictionaries(places, values, min_size=1, max_size=6),
    st.sampled_from(list(DIALECTS.values())),
)
def test_written_cells_read_back_and_the_others_stay(before, inputs, dialect):
    files = parts(from_excel(before))
    files[SHEET] = dialect(files[SHEET].decode())
    content, _ = recalculate_content(zipped(files), inputs=inputs)
    cells = [cell for row in opened(content, formulas=True)["S"] for cell in row]
    found = {cell.coordinate: cell.value for cell in cells if cell.value is not None}
    assert found == {place: v for place, v in (before | inputs).items() if v is not None}
    assert not {cell.data_type for cell in cells} & {"f", "e"}
    assert {name for name, part in parts(content).items() if part != files[name]} <= {SHEET}


CALCULATED = parts(
    from_excel({"A1": 2, "A2": "x", "B1:B2": ("=A1*2", 4), "C1": ("=B1", 4)}, {"n": "S!$A$1"})
)


@settings(seeded, max_examples=200)
@given(
    st.sampled_from([SHEET, SHEET, "xl/workbook.xml", "xl/_rels/workbook.xml.rels"]),
    st.floats(0, 1),
    st.integers(0, 12),
    st.sampled_from([b"", b"0", b"99999999", b"x", b'"', b"<", b"/", b" ", b"\xff", b"-", b":"]),
)
def test_a_damaged_part_gives_a_workbook_or_a_message(part, where, length, inserted):
    xml = CALCULATED[part]
    start = int(where * len(xml))
    damaged = zipped(CALCULATED | {part: xml[:start] + inserted + xml[start + length :]})
    try:
        content, _ = recalculate_content(damaged, inputs={"n": 3})
    except RmoceError as error:
        assert "The workbook" in str(error) or "Cannot write" in str(error)
    else:
        assert recalculate_content(content)[1].value("n") == 3


@pytest.mark.parametrize("address", ["0A1", "A0", "-1", "A 1", "XFE1", "A2", "A1:B1x"])
def test_a_damaged_cell_address_is_refused(address):
    content = with_rows(f"<row r='1'><c r='{address}'><v>1</v></c></row>")
    with pytest.raises(RmoceError, match="is damaged"):
        recalculate_content(content)


@pytest.mark.parametrize("text", ["a\x01b", "a\r\nb", "_x0041_", " padded ", "😀 <&>"])
def test_awkward_text_survives_as_an_input_and_as_a_result(text):
    before = from_excel({"A1": "old", "B1": ("=A1", 0), "C1": ("=LEN(A1)", 0)})
    content, result = recalculate_content(before, inputs={"A1": text})
    assert result.values("A1:B1") == [[text, text]]
    assert (
        CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()[0][0]
        == text
    )


def test_every_kind_of_stored_cell_is_read():
    content = with_rows(
        '<row r="1"><c r="A1" t="inlineStr"><is><r><t>ri</t></r><r><rPr><b/></rPr><t>ch</t></r>'
        '<rPh sb="0" eb="1"><t>guide</t></rPh></is></c>'
        '<c t="d" r="B1"><v>2020-01-01T12:00:00</v></c><c r="C1" t="b"><v>1</v></c>'
        '<c r="D1" t="str"><f>MyMacro()</f><v></v></c><c r="E1" t="e"><v>#SPILL!</v></c>'
        '<c r="F1"><f>A1&amp;B1&amp;C1&amp;D1&amp;ISERROR(E1)</f></c></row>'
    )
    assert stored(recalculate_content(content)[0], "F1") == "rich43831.5TRUETRUE"


def test_a_new_cell_takes_the_style_of_its_row_or_column():
    content = with_rows('<row r="2" s="7" customFormat="1" spans="1:1"/>')
    content = edited(
        content, "<sheetData>", '<cols><col min="2" max="3" style="5"/></cols><sheetData>'
    )
    xml = parts(recalculate_content(content, inputs={"B1:B2": [1, 2]})[0])[SHEET].decode()
    assert '<c r="B1" s="5">' in xml
    assert '<row r="2" s="7" customFormat="1"><c r="B2" s="7">' in xml
    assert '<dimension ref="A1:B2"' in xml
