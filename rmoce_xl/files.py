"""Writing a file so that it is either whole or untouched."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from rmoce_xl.errors import RmoceError


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise RmoceError(f"{path} already exists. Choose another name, or add --force.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RmoceError(f"Cannot make the folder {folder}: {error.strerror}.") from error


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside the target, then rename over it. A link is followed and permissions kept."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise RmoceError(f"Cannot write {path}: it is not an ordinary file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise RmoceError(f"Cannot write {path}: it is read-only.")
    draft = target.with_name(f".rmoce-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        advice = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
        raise RmoceError(
            f"Cannot write {path}: {error.strerror or error}. Nothing was changed.{advice}"
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
