"""What pip is given to install."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def build(root, version, folder):
    [wheel] = WheelBuilder(str(root)).build(directory=str(folder), versions=[version])
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if ".dist-info" not in name}


def test_the_wheel_holds_the_package_with_its_data_and_the_xlwings_module(tmp_path):
    files = (path for path in ROOT.glob("rmoce_xl/**/*") if path.is_file())
    expected = {path.relative_to(ROOT).as_posix() for path in files if path.suffix != ".pyc"}
    assert build(ROOT, "standard", tmp_path).keys() == expected | {"rmoce_udfs.py"}


def test_an_editable_install_reads_the_same_in_every_code_page(tmp_path):
    clone = tmp_path / "Zoë Łódź"
    for name in ("rmoce_xl/version.py", "udfs/rmoce_udfs.py", "hatch_build.py", "pyproject.toml"):
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, clone / name)
    for name in ("README.md", "LICENSE"):
        (clone / name).touch()
    [(name, content)] = build(clone, "editable", tmp_path).items()
    assert content.isascii()

    (tmp_path / name).write_bytes(content)
    find = f"""import importlib.util, site; site.addsitedir({str(tmp_path)!a})
for name in ("rmoce_xl.version", "rmoce_udfs"): print(ascii(importlib.util.find_spec(name).origin))
"""
    found = subprocess.check_output([sys.executable, "-I", "-S", "-c", find], text=True)
    assert found.splitlines() == [
        ascii(str(clone / name)) for name in ("rmoce_xl/version.py", "udfs/rmoce_udfs.py")
    ]
