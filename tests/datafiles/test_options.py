import argparse
import subprocess
import sys

import pytest

from rmoce_xl.cli.data_options import add_data_options, load_data
from tests.datafiles.helpers import outcomes


def parse(*words):
    parser = argparse.ArgumentParser()
    add_data_options(parser)
    return parser.parse_args(words)


def test_options_reach_the_reader_and_warnings_go_to_standard_error(tmp_path, capsys):
    path = tmp_path / "data.txt"
    path.write_text("łup;n;b\n1.234;2;1\nn/a;0;5\n7;3;2\n9;1;4", encoding="cp1250")
    options = "--column łup --probability-column n --rows 2:4 --decimal comma"
    dataset = load_data(
        parse(str(path), *options.split(), "--separator", "semicolon", "--encoding", "cp1250")
    )
    assert outcomes(dataset) == {"łup": [1234, None, 7]}
    assert dataset.probabilities.tolist() == [2, 0, 3]
    assert capsys.readouterr() == ("", 'warning: Skipped 1 missing value in "łup": A3 (n/a).\n')


@pytest.mark.parametrize("rows", ["5", "0:4", "9:2", "A1:A9"])
def test_a_bad_span_of_rows_is_refused(rows, capsys):
    with pytest.raises(SystemExit):
        parse("data.csv", "--rows", rows)
    assert "such as 5:104" in capsys.readouterr().err


def test_declaring_the_options_imports_no_reader():
    code = "import sys, rmoce_xl.cli.data_options; print('rmoce_xl.datafiles' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
