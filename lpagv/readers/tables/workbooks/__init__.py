"""Workbooks as grids of cells, each meaning what it shows: xlsx, xls and ods.

Each kind has its own reader, since calamine, which opens all three, gives neither formulas nor number formats.
"""
