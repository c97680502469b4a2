"""The workbook templates, each laid out with openpyxl by a module of its name."""
