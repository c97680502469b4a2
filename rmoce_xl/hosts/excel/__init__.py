"""The Excel add-in: VBA that calls `rmoce_udfs` through xlwings' COM server."""
