"""Workbooks as grids of cells, each meaning what it shows: xlsx, xls and ods."""
