"""Editing a user's .xlsx or .xlsm file in place, so that all that is not edited stays as it was."""

from rmoce_xl.xlsx.fill import fill_names
from rmoce_xl.xlsx.frozen import freeze
from rmoce_xl.xlsx.names import defined_names

__all__ = ["defined_names", "fill_names", "freeze"]
