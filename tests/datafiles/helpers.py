import io
import math
import zipfile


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
