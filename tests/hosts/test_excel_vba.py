"""Runs the add-in's VBA, with a stand-in for the bridge to Python.

LibreOffice Basic's VBA mode runs it on real ranges, but reads an error cell as 0 and cannot enter
Excel's formulas. pyOpenVBA's model of Excel covers those.
"""

import json
import sys

import openpyxl
import pytest

from rmoce_xl.hosts.excel import installer, source
from rmoce_xl.sheet.catalogue import FUNCTIONS
from tests.hosts.xlam import in_pyopenvba, read_back, runnable

ODD_PATH = 'C:\\Users\\Zoë O\'Neil & 100% "Łódź" 山田 🙂\\python.exe'
if sys.platform == "win32":  # The installer refuses a path that the code page cannot hold.
    ODD_PATH = "".join(c for c in ODD_PATH if c.encode("mbcs", "replace").decode("mbcs") == c)


@pytest.fixture(scope="module")
def modules():
    return runnable(read_back(installer.build()))


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    book = openpyxl.Workbook()
    for row in ([None], ["Income"], [1, 2], [None], [0.123456]):
        book.active.append(row)
    book.active["A5"].number_format = '"$"#,##0.00'
    path = tmp_path_factory.mktemp("vba") / "book.xlsx"
    book.save(path)
    return path


@pytest.fixture(params=["LibreOffice", "pyOpenVBA"])
def run(request, workbook, modules):
    """Run statements that leave JSON in `Probe`. They may call RmoceBinding's private functions."""

    def run(*statements, modules=modules):
        body = "\n".join(statements)
        # An error left unhandled would hang a headless LibreOffice.
        probe = f"""
            Public Function Probe()
                On Error GoTo failed
                {body}
                Exit Function
            failed:
                Probe = Json("The probe failed: " & Err.Description)
            End Function
        """
        probed = modules | {"RmoceBinding": modules["RmoceBinding"] + probe}
        if request.param == "pyOpenVBA":
            return json.loads(in_pyopenvba(workbook, probed).run("Probe"))
        office = request.getfixturevalue("office")
        call = {"modules": probed, "function": "RmoceBinding.Probe"}
        return json.loads(office.ask("run_vba", path=workbook.as_uri(), **call))

    return run


def received(run, *calls):
    steps = [f'Reply = {call}\nProbe = Probe & "," & Received' for call in calls]
    return run("Reply = 1", *steps, 'Probe = "[" & Mid(Probe, 2) & "]"')


def test_every_wrapper_passes_its_name_and_arguments_in_order(run):
    expected = [[name, list(range(len(each.arguments)))] for name, each in FUNCTIONS.items()]
    calls = [f"{name}({', '.join(map(str, numbers))})" for name, numbers in expected]
    assert received(run, *calls) == expected


def test_an_omitted_argument_goes_as_a_blank(run):
    [[_, values]] = received(run, 'RMOCE(1, "linear", 0, , "cash")')
    assert values == [1, "linear", 0, None, "cash"] + [None] * (len(values) - 5)


# pyOpenVBA clips every range by itself.
@pytest.mark.parametrize("run", ["LibreOffice"], indirect=True)
def test_ranges_go_as_values_and_whole_columns_are_clipped_only_below(run):
    column = [[None], ["Income"], [1], [None], [0.123456]]
    expected = {
        "A5": 0.123456,
        "A4": None,
        "A3:B3": [[1, 2]],
        "A1:A6": [*column, [None]],
        "A:A": column,
        "A3:A1048576": column[2:],
        "A9:B1048576": [[None, None], [None, None]],
    }
    calls = received(run, *(f'OCE(Range("{address}"), 1)' for address in expected))
    assert [values[0] for _, values in calls] == list(expected.values())


def test_error_cells_reach_python(workbook, modules):
    excel = in_pyopenvba(workbook, modules)
    steps = 'Range("B4").Formula = "=NA()"\nReply = 1\nReply = OCE(Range("B3:B4"), CVErr(2007))'
    excel.add_module(f"Function Probe()\n{steps}\nProbe = Received\nEnd Function")
    _, values = json.loads(excel.run("Probe"))
    assert values[:2] == [[[2], [{"error": 2042}]], {"error": 2007}]


@pytest.mark.parametrize(
    ("reply", "cells"),
    [
        ("Reply = 1.5", 1.5),
        ('Reply = "#NUM!"', {"error": 2036}),
        ('Reply = Array(1, "#N/A", "#1")', [1, {"error": 2042}, "#1"]),
        (
            'Dim t(1, 1): t(0, 0) = "a": t(0, 1) = 2: t(1, 0) = "": t(1, 1) = "#VALUE!": Reply = t',
            [["a", 2], ["", {"error": 2015}]],
        ),
    ],
)
def test_answers_keep_their_shape_and_hold_real_errors(run, reply, cells):
    assert run(reply, "Probe = Json(OCE(1, 1))") == cells


def test_a_failing_bridge_gives_an_error_and_no_traceback(run):
    assert run("Probe = Json(OCE(1, 1))") == {"error": 2015}


def test_after_a_failed_start_the_other_cells_do_not_try_again(run):
    cells = "OCE(1, 1), MOCE(1, 1), OCE(2, 1)"
    shown = run(
        'Reply = 1: StartError = "No pywin32."',
        f"Dim shown: shown = Array({cells})",
        "Probe = Json(Array(shown, Starts))",
    )
    assert shown == [[{"error": 2015}] * 3, 1]


def test_a_running_server_is_used_at_once_and_none_is_started(run):
    steps = [
        f'{state}: Probe = Probe & "," & Json(Array(OCE(1, 1), Starts))'
        for state in ("Serving = True", "Serving = False", "Serving = True")
    ]
    shown = run('Reply = 7: StartError = "Denied."', *steps, 'Probe = "[" & Mid(Probe, 2) & "]"')
    assert shown == [[7, 0], [{"error": 2015}, 1], [7, 1]]


def test_when_that_server_stops_the_add_in_starts_its_own(run):
    steps = "Reply = 7: Serving = True", "Probe = OCE(1, 1)", "Serving = False"
    assert run(*steps, "Probe = Json(Array(OCE(1, 1), Starts))") == [7, 1]


def test_a_failed_call_does_not_hold_up_the_next(run):
    assert run("Probe = OCE(1, 1)", "Reply = 7", "Probe = Json(OCE(1, 1))") == 7


def test_a_union_is_not_read_as_its_first_area(run):
    assert run("Reply = 1", 'Probe = Json(OCE(Range("A1:A3,B1:B3"), 1))') == {"error": 2015}


def test_an_odd_path_survives(run, monkeypatch):
    monkeypatch.setattr(sys, "executable", ODD_PATH)
    modules = runnable(read_back(installer.build()))
    command = run("Probe = Json(ServerCommand())", modules=modules)
    # pyOpenVBA keeps the two halves of an emoji apart.
    joined = command.encode("utf-16", "surrogatepass").decode("utf-16")
    assert joined.startswith(f'"{ODD_PATH}" -E -P -c "import rmoce_udfs;')


def test_the_repair_drops_each_stored_prefix_and_nothing_else(run):
    expected = {
        "=RMOCE(A:A,B1,0)": "=RMOCE(A:A,B1,0)",
        "=[1]!RMOCE(1)+_xll.OCE(2)*_xludf.moce(3)": "=RMOCE(1)+OCE(2)*MOCE(3)",
        "=@'C:\\Jo''s (old) files\\x.xlam'!OCE('My data'!A1)": "=@OCE('My data'!A1)",
        "=SUM(x.xlam!RMOCE(1,_xldudf_NS_RMOCE_RADIUS(2)))": "=SUM(RMOCE(1,RMOCE_RADIUS(2)))",
        '=_xll.OCE(1)&"a ""b"" _xll.OCE("': '=OCE(1)&"a ""b"" _xll.OCE("',
        '=_xll.OTHER_OCE(1)+PROCE(2)+OCE+LEN("OCE(")': "",
    }
    calls = ", ".join(f"BareFormula({source.literal(formula)})" for formula in expected)
    assert run(f"Probe = Json(Array({calls}))") == list(expected.values())


def test_the_wizard_is_given_every_help_text(run, modules):
    # Neither interpreter has MacroOptions.
    catalogue = modules["RmoceCatalogue"].replace("Application.MacroOptions", "MacroOptions")
    described = run(
        "DescribeFunctions",
        'Probe = "[" & Mid(Received, 2) & "]"',
        modules=modules | {"RmoceCatalogue": catalogue},
    )
    assert [[macro.split("!")[1], *rest] for macro, *rest in described] == [
        [name, "Risk (rmoce-xl)", each.help, [argument.help for argument in each.arguments]]
        for name, each in FUNCTIONS.items()
    ]
