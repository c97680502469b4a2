"""`rmoce-xl recalc`, and the functions that work on files."""

import dataclasses
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from rmoce_xl import RmoceError, recalculate, recalculate_many
from rmoce_xl.cli import main
from tests.recalc.books import DATA, from_excel, stored

CELLS = DATA | {"B1": 0.4, "C1": ('=OCE(A1:A5,"cvar("&alpha&")")', 7)}
STALE = from_excel(CELLS, {"alpha": "S!$B$1"})


@pytest.fixture
def book(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(STALE)
    return tmp_path / "book.xlsx"


def recalc(*arguments):
    return main(["recalc", *map(str, arguments)])


def test_check_reports_and_writes_nothing(book, capsys):
    assert recalc(book, "--check") == 1
    assert "S!C1 holds 7, and should hold -3.5" in capsys.readouterr().out
    assert book.read_bytes() == STALE
    assert recalc(book) == 0
    assert recalc(book, "--check") == 0


def test_set_and_output(book):
    output = book.with_name("out.xlsx")
    assert recalc(book, "-o", output, "--set", "ALPHA=20%", "--set", "S!A5=-1e1") == 0
    assert stored(output.read_bytes(), "B1:C1") == pytest.approx([0.2, -10])
    assert book.read_bytes() == STALE


@pytest.mark.parametrize(
    ("text", "value"),
    [("7%", 0.07), ("true", True), ("", None), ("'007", "007"), ("=1+1", "=1+1"), ("nan", "nan")],
)
def test_values_of_set(book, text, value):
    assert recalc(book, "--set", f"E1={text}") == 0
    assert stored(book.read_bytes(), "E1") == value


def test_an_error_of_ours_is_printed_and_stored(book, capsys):
    assert recalc(book, "--set", "alpha=95") == 1
    assert "error: S!C1: #" in capsys.readouterr().out
    assert stored(book.read_bytes(), "C1") in ("#VALUE!", "#NUM!")


def test_a_value_left_out_of_date_is_printed(book, capsys):
    book.write_bytes(from_excel({"A1": 1, "B1": ("=MyMacro(A1)", 2)}))
    assert recalc(book, "--set", "A1=5") == 1
    assert "S!B1: MYMACRO is not supported. Do not rely" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "alpha"], "NAME=VALUE"),
        (["--set", "alpha=1,234"], "write a number as"),
        (["--set", "alpha=1e999"], "write a number as"),
        (["--set", "beta=1"], "Its names are: alpha"),
        (["--set", "C1=1"], "holds a formula"),
        (["--set", "A1:A5=1"], "5 by 1 values"),
        (["-o", "out.xlsm"], "must end in '.xlsx'"),
        (["-o", "out.xlsx", "--check"], "writes nothing"),
        (["other.xlsx", "-o", "out.xlsx"], "one workbook"),
    ],
)
def test_bad_options_change_nothing(book, options, message, capsys, monkeypatch):
    monkeypatch.chdir(book.parent)
    assert recalc(book, *options) == 2
    assert message in capsys.readouterr().err
    assert (list(book.parent.iterdir()), book.read_bytes()) == ([book], STALE)


def test_a_full_disk_leaves_the_original_whole(book, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(RmoceError, match="No space left"):
        recalculate(book)
    assert (list(book.parent.iterdir()), book.read_bytes()) == ([book], STALE)


def test_a_file_that_excel_has_locked_stays_whole(book, monkeypatch, capsys):
    def fail(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", fail)
    assert recalc(book) == 2
    assert "open in Excel" in capsys.readouterr().err
    assert (list(book.parent.iterdir()), book.read_bytes()) == ([book], STALE)


def test_a_kill_in_the_middle_of_a_write_leaves_the_original_whole(book):
    # The system kills a process whose file outgrows its limit, and no handler runs.
    pytest.importorskip("resource")
    script = """if True:
        import resource, signal, sys
        from rmoce_xl import recalculate
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        recalculate(sys.argv[1])"""
    assert subprocess.run([sys.executable, "-Bc", script, book]).returncode == -signal.SIGXFSZ
    assert [path.stat().st_size for path in book.parent.iterdir() if path != book] == [1000]
    assert book.read_bytes() == STALE


def test_a_check_gives_the_new_values_in_an_immutable_result(book):
    result = recalculate(str(book), inputs={"A1:A2": [-9, -7]}, check=True)
    assert result.value("S!C1") == pytest.approx(-8)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.errors = ()
    with pytest.raises(RmoceError, match="several cells"):
        result.value("A1:A2")


@pytest.fixture
def books(book):
    """Two workbooks, with a truncated one between them."""
    paths = [book, book.with_name("cut.xlsx"), book.with_name("last.xlsx")]
    paths[1].write_bytes(STALE[:900])
    paths[2].write_bytes(STALE)
    return paths


def test_one_bad_file_does_not_stop_the_rest(books, capsys):
    assert recalc(*books) == 2
    assert "cut.xlsx is damaged" in capsys.readouterr().err
    assert [stored(path.read_bytes(), "C1") for path in books[::2]] == pytest.approx([-3.5, -3.5])


def test_wildcards_are_expanded_where_the_shell_did_not(tmp_path, monkeypatch, capsys):
    folder = tmp_path / "models [old]"
    (folder / "folder.xlsx").mkdir(parents=True)
    for name in ("a[1].xlsx", "a1.xlsx", "b.xlsm"):
        (folder / name).write_bytes(STALE)
    (folder / "~$a1.xlsx").write_bytes(b"the lock of an open workbook")
    monkeypatch.chdir(folder)

    def checked(*arguments):
        assert recalc(*arguments, "--check") == 1
        return [Path(name).name for name in re.findall(r"(.*): 1 formula", capsys.readouterr().out)]

    assert checked(folder / "*.xlsx") == ["a1.xlsx", "a[1].xlsx"]
    assert checked("a[1].xlsx") == checked("a[1]*") == ["a[1].xlsx"]
    assert checked("?.xls?", "b.xlsm") == ["b.xlsm"]
    assert checked("a1.xlsx", "~$a1.xlsx") == ["a1.xlsx"]
    assert recalc("a1.xlsx", "c*.xlsx") == 2
    assert "No workbook matches c*.xlsx" in capsys.readouterr().err
    assert (folder / "a1.xlsx").read_bytes() == STALE


def test_any_executor(books, executor, capsys):
    for alpha, expected in [(0.2, -4), (0.4, -3.5), (0.2, -4)]:
        outcomes = recalculate_many(
            books, inputs={"alpha": alpha}, executor=executor, progress=True
        )
        first, cut, last = (outcomes[path] for path in books)
        assert isinstance(cut, RmoceError)
        assert first.value("C1") == stored(books[2].read_bytes(), "C1") == pytest.approx(expected)
        assert [change.cell for change in last.stale] == ["S!C1"]
    assert "3/3" in capsys.readouterr().err
