"""Filling named ranges, chart caches, and values-only copies."""

import pytest
from lxml import etree
from openpyxl.chart import BarChart, Reference, ScatterChart, Series
from openpyxl.styles import Font

from rmoce_xl import RmoceError
from rmoce_xl.recalc import recalculate_content
from rmoce_xl.xlsx import defined_names, fill_names, freeze
from rmoce_xl.xlsx.book import Book
from tests.recalc.books import edited, new_workbook, opened, parts, saved, stored, zipped

CHART = "xl/charts/chart1.xml"
CELLS = {
    "A1": "Gain",
    "A2": 1,
    "A3": 2,
    "A4": 6,
    "D1": "mean",
    "D2": '="wor"&"st"',
    "E1": '=OCE(gains,"linear")',
    "E2:E2": "=MAX(-gains)",
}
NAMES = {"gains": "S!$A$2:$A$4", "S!title": "S!$A$1", "half": "0.5"}


def values_only(content):
    return freeze(Book(content, "The workbook"))


def template(cells=(), series="S!$E$1:$E$2"):
    workbook = new_workbook(CELLS | dict(cells), NAMES)
    sheet = workbook.active
    sheet["A2"].font, sheet["A4"].number_format = Font(bold=True), "0.0%"
    sheet.merge_cells("G1:H1")
    chart = BarChart()
    chart.add_data(Reference(sheet, range_string=series))
    chart.set_categories(Reference(sheet, range_string="S!$D$1:$D$2"))
    sheet.add_chart(chart)
    return recalculate_content(saved(workbook))[0]


def points(content, path="val/{*}numRef/{*}numCache"):
    cache = etree.fromstring(parts(content)[CHART]).find(".//{*}" + path)
    return [point.findtext("{*}v") for point in cache.iterfind("{*}pt")]


def test_chart_caches_are_created_and_follow_their_cells():
    content = template()
    assert points(content) == ["3", "-1"]
    assert points(content, "cat/{*}strRef/{*}strCache") == ["mean", "worst"]
    assert points(recalculate_content(content, inputs={"A2": 4})[0]) == ["4", "-2"]
    assert parts(recalculate_content(content, inputs={"Z9": 4})[0])[CHART] == parts(content)[CHART]


@pytest.mark.parametrize(("family", "value"), [("cvar", 2), ("table", 3)])
def test_a_model_that_is_wired_by_names_fills_its_scatter_chart(family, value):
    cells = {"A1": 100, "B1": 2, "B2": 6, "D1": "linear", "D2": 2, "F1": -50, "G1": -100}
    cells |= {"F2": 0, "G2": 0, "F3": 50, "G3": 25, "J1": 0, "J2": 0.5}
    cells["K1"] = "=OCE(chosen,utility,blanks)"
    cells["K2"] = (
        '=INDEX(RMOCE(chosen,utility,RMOCE_RADIUS(chosen,utility,J2),blanks,"details"),4,2)'
    )
    cells["L1:L2"] = "=RMOCE(chosen,utility,J1:J2,blanks,,,,,blanks)"
    cells["K3"] = "=MOCE(chosen,utility,blanks)"
    names = {
        "utility": 'IF(S!$D$1="table",S!$F$1:$G$3,S!$D$1&"(0.5)")',
        "chosen": "INDEX(S!$A$1:$B$9,0,S!$D$2)",
        "blanks": "S!$H$1:$H$9",
    }
    workbook = new_workbook(cells, names)
    chart = ScatterChart()
    ranges = (Reference(workbook.active, range_string=f"S!{c}1:{c}2") for c in "LJ")
    chart.series.append(Series(*ranges))
    workbook.active.add_chart(chart)
    content, result = recalculate_content(saved(workbook), inputs={"D1": family})
    assert result.errors == result.unevaluated == ()
    assert stored(content, "K1:K2") == pytest.approx([value, 2])
    trusted, doubted = stored(content, "L1:L2")
    assert doubted <= trusted == pytest.approx(stored(content, "K3"))
    assert points(content, "xVal/{*}numRef/{*}numCache") == ["0", "0.5"]
    assert list(map(float, points(content, "yVal/{*}numRef/{*}numCache"))) == [trusted, doubted]


def test_defined_names_are_those_of_ranges():
    found = defined_names(template())
    assert {name: str(cells) for name, cells in found.items()} == {
        "gains": "S!A2:A4",
        "S!title": "S!A1",
    }


def test_a_name_grows_and_new_rows_look_like_its_last():
    content = fill_names(
        template(), {"gains": [[n] for n in range(10, 60, 10)], "title": [["=1+1"]]}
    )
    assert stored(content, "E1:E2") == [None, None]
    content, _ = recalculate_content(content)
    workbook = opened(content, formulas=True)
    sheet = workbook["S"]
    assert workbook.defined_names["gains"].attr_text == "S!$A$2:$A$6"
    assert stored(content, "E1:E2") == pytest.approx([30, -10])
    assert points(content) == ["30", "-10"]
    assert [sheet[f"A{row}"].number_format for row in (3, 4, 6)] == ["General", "0.0%", "0.0%"]
    assert sheet["A2"].font.bold
    assert (sheet["A1"].value, sheet["A1"].data_type) == ("=1+1", "s")


@pytest.mark.parametrize(("shrink", "worst"), [((), 0), (["gains"], -7)])
def test_the_rest_of_the_range_is_cleared(shrink, worst):
    content, _ = recalculate_content(fill_names(template(), {"gains": [[7]]}, shrink=shrink))
    assert stored(content, "A2:A4") == [7, None, None]
    assert stored(content, "E1:E2") == pytest.approx([7, worst])


def test_a_chart_of_the_range_grows_with_it():
    content = fill_names(template(series="S!$A$2:$A$4"), {"gains": [[1], [2], [3], [4]]})
    assert points(content) == ["1", "2", "3", "4"]


@pytest.mark.parametrize(
    ("cells", "values", "message"),
    [
        ({"A6": "Source: us"}, {"gains": [[1]] * 5}, "S!A6 is in the way"),
        ({"B2": 1}, {"gains": [[1, 2]]}, "S!B2 is in the way"),
        ({"A3": "=1+1"}, {"gains": [[1]]}, "S!A3 holds a formula"),
        ({"F1": "=SUM(A2:A4)"}, {"gains": [[1]] * 5}, "S!F1 reads S!A2:A4 and would miss"),
        ({}, {"G1:H1": [[1, 2]]}, "S!H1 is hidden"),
        ({}, {"gains": [[1]] * 1_048_576}, "run off the sheet"),
        ({}, {"gains": [[float("nan")]]}, "not a finite number"),
        ({}, {"half": [[1]]}, "stands for =0.5"),
        ({}, {"losses": [[1]]}, "Its names are: gains, S!title"),
    ],
)
def test_filling_is_refused(cells, values, message):
    with pytest.raises(RmoceError, match=message):
        fill_names(template(cells), values)


def test_a_frozen_copy_has_the_values_and_no_formulas():
    live = zipped(parts(template({"J1:J2": '={"a";"=b"}'})) | {"xl/calcChain.xml": "<calcChain/>"})
    link = '<Relationship Id="c" Type="relationships/calcChain" Target="calcChain.xml"/></Rel'
    live = edited(live, "</Rel", link, "xl/_rels/workbook.xml.rels")
    frozen = values_only(live)
    sheet = opened(frozen, formulas=True)["S"]
    assert list(sheet.values) == list(opened(live)["S"].values)
    assert not any(cell.data_type == "f" for row in sheet for cell in row)
    assert not any(b"calcChain" in part for part in parts(frozen).values())
    assert parts(frozen)[CHART] == parts(live)[CHART]


def linked(content, *targets):
    """With an external link to each target, as Excel saves them."""
    files, numbers = parts(content), range(1, len(targets) + 1)
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    for n, target in enumerate(targets, 1):
        files[f"xl/externalLinks/externalLink{n}.xml"] = "<externalLink/>"
        files[f"xl/externalLinks/_rels/externalLink{n}.xml.rels"] = (
            f'<Relationships><Relationship Target="{target}"/></Relationships>'
        )
    content = zipped(files)
    for n in numbers:
        part = f"externalLinks/externalLink{n}.xml"
        link = f'<Relationship Id="e{n}" Type="{office}/externalLink" Target="{part}"/></Rel'
        content = edited(content, "</Rel", link, "xl/_rels/workbook.xml.rels")
        kind = f'<Override PartName="/xl/{part}" ContentType="externalLink"/></Types'
        content = edited(content, "</Types", kind, "[Content_Types].xml")
    entries = "".join(f'<externalReference xmlns:r="{office}" r:id="e{n}"/>' for n in numbers)
    listing = f"</sheets><externalReferences>{entries}</externalReferences>"
    return edited(content, "</sheets>", listing, "xl/workbook.xml")


def test_a_frozen_copy_has_no_link_to_the_add_in():
    live = linked(edited(template({"J1": "[1]!text"}), "<f>OCE", "<f>[1]!OCE"), "rmoce.xlam")
    frozen = values_only(edited(live, ">0.5<", ">[1]!OCE(gains,1)<", "xl/workbook.xml"))
    everything = repr(parts(frozen))
    assert not any(word in everything for word in ("xternal", "xlam", "[1]!OCE"))
    assert stored(frozen, "E1:J1") == [3, None, None, None, None, "[1]!text"]
    assert list(defined_names(frozen)) == ["gains", "S!title"]


def test_a_link_that_a_chart_needs_is_kept_under_its_new_number():
    live = linked(edited(template(), "<f>OCE", "<f>[1]!OCE"), "rmoce.xlam", "prices.xlsx")
    frozen = parts(values_only(edited(live, r"'S'!\$E", "[2]Prices!$E", CHART)))
    assert b"[1]Prices!$E" in frozen[CHART]
    assert frozen["xl/workbook.xml"].count(b"<externalReference ") == 1
    assert "prices.xlsx" in repr(frozen)
    assert "xlam" not in repr(frozen)


def test_a_formula_without_a_value_is_not_frozen_into_a_blank():
    with pytest.raises(RmoceError, match="S!F1 is not calculated"):
        values_only(template({"F1": "=MyMacro()"}))
