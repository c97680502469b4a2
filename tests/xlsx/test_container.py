import pytest

from rmoce_xl.errors import RmoceError
from rmoce_xl.xlsx import container
from rmoce_xl.xlsx.container import OLE_SIGNATURE, open_package, read_file
from tests.datafiles.helpers import zipped

BOOK = {"xl/workbook.xml": "<workbook/>"}
DTD = '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(RmoceError, match=r"nothing\.csv does not exist"):
        read_file(tmp_path / "nothing.csv")
    with pytest.raises(RmoceError, match="is a folder"):
        read_file(tmp_path)


def test_the_size_limit_is_inclusive(tmp_path, monkeypatch):
    monkeypatch.setattr(container, "MAX_FILE_BYTES", 4)
    path = tmp_path / "data.csv"
    path.write_bytes(b"1234")
    assert read_file(path) == b"1234"
    path.write_bytes(b"12345")
    with pytest.raises(RmoceError, match="larger than the limit"):
        read_file(path)


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(container, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(RmoceError, match="unpacks to"):
        open_package(zipped(BOOK | {"xl/big.xml": " " * 10_000}), "a.xlsx")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"a,b\n1,2\n", "it is text"),
        (b"<html></html>", "web page"),
        (b"%PDF-1.7", "PDF"),
        (OLE_SIGNATURE + bytes(100), "old .xls"),
        (OLE_SIGNATURE + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
        (zipped(BOOK)[:-30], "truncated"),
        (zipped({"word/document.xml": "<a/>"}), "no workbook"),
        (zipped({"content.xml": "<a/>"}), "OpenDocument"),
        (zipped({"xl/workbook.bin": ""}), "xlsb"),
        (zipped(BOOK | {"xl/a.xml": DTD}), "DTD"),
        (zipped(BOOK | {"xl/a.xml": DTD.encode("utf-16")}), "DTD"),
        (zipped(BOOK | {"xl/a.dat": f"<!--{' ' * 20_000}-->{DTD}"}), "DTD"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_sound_workbook_is_refused(content, cause):
    with pytest.raises(RmoceError, match=cause):
        open_package(content, "a.xlsx")


def test_pictures_and_text_about_a_dtd_are_let_through():
    parts = BOOK | {
        "xl/media/logo.svg": DTD,
        "xl/media/logo.png": b"\x89PNG\0\1",
        "xl/sharedStrings.xml": "<a><![CDATA[<!DOCTYPE html>]]></a>",
    }
    assert open_package(zipped(parts), "a.xlsx").namelist() == list(parts)
