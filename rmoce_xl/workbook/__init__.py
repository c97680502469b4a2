"""Files: reading data, recalculating workbooks and building templates."""
