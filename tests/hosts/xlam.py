"""Reads an add-in with oletools, which shares no code with the library that wrote it."""

import re
import warnings

with warnings.catch_warnings(action="ignore"):  # It uses pyparsing's old names.
    from oletools.olevba import VBA_Parser


def read_back(content):
    """Source by module name, as the VBA editor shows it."""
    parser = VBA_Parser("addin.xlam", data=content)
    return {
        file_name.split(".")[0]: re.sub(r"(?m)^Attribute .*\n", "", code.replace("\r\n", "\n"))
        for _, _, file_name, code in parser.extract_macros()
    }
