"""Starting CBC, wherever the system keeps its temporary files."""

import tempfile

import pytest

from rmoce_xl import rmoce


@pytest.mark.parametrize("name", ["Jo Smith", "Zoë O'Neil & 100%", "Łódź 山田", "-solve ~ $HOME"])
def test_cbc_runs_whatever_the_temporary_folder_is_called(tmp_path, monkeypatch, name):
    folder = tmp_path / name
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    result = rmoce([-4, 0, 1], "exponential(0.5)", 0.2, breakpoints=6, method="cbc")
    assert (result.method, result.normalized) == ("CBC", pytest.approx(1.582164, abs=1e-6))
    assert list(folder.iterdir()) == []
