"""Grids of cells, as in lists, CSV files and sheets: finding the header, and the rows below it."""
