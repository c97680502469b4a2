"""The spreadsheet programs that call the worksheet functions: Excel and LibreOffice Calc."""
