"""Opening a user's file, and refusing one that is too large, damaged or not what it claims."""

import io
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from xml.parsers import expat

from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

ZIP_SIGNATURE = b"PK\x03\x04"
# Both .xls files and password-protected workbooks are OLE compound files.
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def read_file(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise RmoceError(f"{path} is a folder, not a file.")
        # A pipe does not know its size, so the read is capped as well.
        if status.st_size <= MAX_FILE_BYTES:
            with path.open("rb") as stream:
                content = stream.read() if status.st_size else _read_pipe(stream)
            if len(content) <= MAX_FILE_BYTES:
                return content
    except FileNotFoundError as error:
        raise RmoceError(f"{path} does not exist.") from error
    except OSError as error:
        raise RmoceError(f"Cannot read {path}: {error.strerror or error}.") from error
    raise RmoceError(f"{path} is larger than the limit of {MAX_FILE_BYTES / 1024**2:,.0f} MB.")


def _read_pipe(stream: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while content.tell() <= MAX_FILE_BYTES and (block := stream.read(2**20)):
        content.write(block)
    return content.getvalue()


def open_package(content: bytes, name: str) -> zipfile.ZipFile:
    """Open an .xlsx or .xlsm file. `name` is for messages.

    Damage deep inside a part shows only when it is read: do that within `reporting_damage`.
    """
    refuse_encrypted(content, name)
    if not content.startswith(ZIP_SIGNATURE):
        raise _misnamed(name, _describe(content))
    package = open_archive(content, name)
    parts = {part.lower() for part in package.namelist()}
    if "xl/workbook.bin" in parts:
        raise _misnamed(name, "a binary .xlsb workbook")
    if "content.xml" in parts:
        raise _misnamed(name, "an OpenDocument file")
    if not any(part.startswith("xl/") for part in parts):
        raise _misnamed(name, "a zip archive with no workbook in it")
    with reporting_damage(name):
        # Drawings in SVG often have a DTD, and are never parsed.
        for part in package.namelist():
            if not part.lower().endswith(".svg"):
                with package.open(part) as stream:
                    _refuse_dtd(stream, f"{name} ({part})")
    return package


def open_archive(content: bytes, name: str) -> zipfile.ZipFile:
    """Open any zip archive that is whole, unencrypted and within the limit when unpacked."""
    with reporting_damage(name):
        archive = zipfile.ZipFile(io.BytesIO(content))
    parts = archive.infolist()
    if any(part.flag_bits & 1 for part in parts):
        raise encrypted(name)
    if len({part.filename for part in parts}) < len(parts):
        raise damaged(name, "two of its parts have the same name")
    unpacked = sum(part.file_size for part in parts)
    if unpacked > MAX_UNPACKED_BYTES:
        raise RmoceError(
            f"{name} unpacks to {unpacked / 1024**2:,.0f} MB, "
            f"above the limit of {MAX_UNPACKED_BYTES / 1024**2:,.0f} MB."
        )
    return archive


def is_consistent(content: bytes, archive: zipfile.ZipFile) -> bool:
    """Whether the header before each part gives the flags, method and date that the index does."""
    for part in archive.infolist():
        year, month, day, hour, minute, second = part.date_time
        time, date = hour << 11 | minute << 5 | second // 2, (year - 1980) << 9 | month << 5 | day
        listed = struct.pack("<4H", part.flag_bits, part.compress_type, time, date)
        if not content.startswith(listed, part.header_offset + 6):
            return False
    return True


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turn the many ways in which reading a broken zip archive fails into one RmoceError."""
    try:
        yield
    except RmoceError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise damaged(name, str(error) or "it ends early") from error


def refuse_encrypted(content: bytes, name: str) -> None:
    if content.startswith(OLE_SIGNATURE) and "EncryptedPackage".encode("utf-16-le") in content:
        raise encrypted(name)


def encrypted(name: str) -> RmoceError:
    return RmoceError(f"{name} is encrypted. Open it and save a copy without the password.")


def damaged(name: str, cause: str) -> RmoceError:
    return RmoceError(f"{name} is damaged or truncated ({cause}). Save or download it again.")


def _misnamed(name: str, kind: str) -> RmoceError:
    return RmoceError(f"{name} is not an .xlsx or .xlsm workbook: it is {kind}.")


def _describe(content: bytes) -> str:
    if not content:
        return "empty"
    if content.startswith(OLE_SIGNATURE):
        return "an old .xls workbook or another Office file"
    if content.startswith(b"%PDF"):
        return "a PDF document"
    if content[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return "a web page or plain XML"
    return "text, such as CSV, or some other kind of file"


def _refuse_dtd(stream: IO[bytes], place: str) -> None:
    """A DTD can expand without bound or name other files. It can only precede the first tag."""
    tags: list[str] = []

    def refuse(*_: object) -> None:
        raise RmoceError(f"{place} holds a DTD, which no spreadsheet writes, so it is not read.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, _: tags.append(tag)
    with suppress(expat.ExpatError, LookupError):  # Not every part is XML.
        while not tags and (chunk := stream.read(4096)):
            parser.Parse(chunk)
        if not tags:  # Some versions of expat put off a long token until the end.
            parser.Parse(b"", True)
