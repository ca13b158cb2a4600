"""The one way from a CSV file or a workbook to headers, units, totals and cells."""

# This stands here so that a scenario which names no table is read without importing the readers of tables.
ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
PLAN_ENDINGS = (".json", ".geojson", ".lif", ".xml", ".yaml", ".yml")
