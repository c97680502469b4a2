"""Cells in, cells out: the worksheet functions, whichever program calls them."""
