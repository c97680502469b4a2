import io
import math
import zipfile

import numpy as np


def outcomes(dataset):
    """Columns by name, with None for a missing value."""
    return {
        column.name: [None if math.isnan(value) else value for value in column.values.tolist()]
        for column in dataset.columns
    }


def said(dataset):
    return "\n".join(dataset.warnings)


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def rewrite(path, part, old, new):
    """Change a workbook's markup to what openpyxl would not write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    path.write_bytes(zipped(parts | {part: parts[part].replace(old, new)}))


def means(dataset):
    """Each column's mean under its probabilities."""
    found = {}
    for column in dataset.columns:
        present, chances = ~np.isnan(column.values), dataset.probabilities_of(column)
        weights = None if chances is None else chances[present]
        found[column.name] = np.average(column.values[present], weights=weights)
    return found


def codes(dataset):
    return [warning.code for warning in dataset.warnings]
