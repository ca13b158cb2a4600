"""The sheets of an Excel 97-2003 workbook."""

import datetime
import io
from typing import Any

from lpagv.readers.tables.limits import FileLimits, RowCollector, check_sheet_count
from lpagv.readers.tables.merges import Merge
from lpagv.readers.tables.workbooks.grid import Grid
from lpagv.readers.tables.workbooks.number_formats import BUILT_IN, EPOCH, as_shown

_MAC_EPOCH = datetime.datetime(1904, 1, 1)


def read_grids(data: bytes, limits: FileLimits) -> list[Grid]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )
    check_sheet_count(book.nsheets)
    epoch = _MAC_EPOCH if book.datemode else EPOCH

    def value_of(cell: Any) -> object:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            key = book.xf_list[cell.xf_index].format_key
            return as_shown(cell.value, BUILT_IN.get(key) or book.format_map[key].format_str or "", epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    collector, grids = RowCollector(limits), []
    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        grid = Grid(sheet.name, is_hidden=bool(sheet.visibility))
        if not grid.is_hidden:
            grid.rows = collector.collect((list(map(value_of, row)), 1) for row in sheet.get_rows())
            # xlrd counts rows from 0, and leaves a range's ends out.
            grid.merges = [
                Merge(top + 1, left, end, right - 1) for top, end, left, right in sheet.merged_cells
            ]
            grid.hidden_rows = {row + 1 for row, looks in sheet.rowinfo_map.items() if looks.hidden}
            grid.hidden_columns = {column for column, looks in sheet.colinfo_map.items() if looks.hidden}
        grids.append(grid)
        book.unload_sheet(number)
    return grids
