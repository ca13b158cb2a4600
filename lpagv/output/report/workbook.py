"""The report's sentences and tables as a workbook, with the money as formulas."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from lpagv.analysis.fleets.money import Bill
from lpagv.output.files.ownership import REPORT
from lpagv.output.sheets import BOLD, put, save_sealed
from lpagv.output.table import Table
from lpagv.output.text.words import percent, percent_rounded_down

_WRAPPED = Alignment(wrap_text=True)
_SUMMARY_WIDTH, _MOST_WIDTH, _MARGIN = 120, 50, 3  # characters
_LABEL_WIDTH, _FIGURE_WIDTH = 30, 18


def _write_summary(sheet: Any, texts: dict[str, list[str]]) -> None:
    sheet.title, sheet.column_dimensions["A"].width = "Summary", _SUMMARY_WIDTH
    title_row = 1
    for title, lines in texts.items():
        for row, line in enumerate([title, *lines], title_row):
            put(sheet, row, 1, line).alignment = _WRAPPED
        sheet.cell(title_row, 1).font = BOLD
        title_row += len(lines) + 2


def _write_table(sheet: Any, table: Table) -> None:
    sheet.freeze_panes = "A2"
    for number, column in enumerate(table.columns, 1):
        put(sheet, 1, number, column.title).font = BOLD
        for row, value in enumerate(column.values, 2):
            cell = put(sheet, row, number, value)
            if column.show in (percent, percent_rounded_down):
                cell.number_format = "0.0%"
        longest = max(map(len, [column.title, *column.texts]))
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + _MARGIN, _MOST_WIDTH)


class _Item(NamedTuple):
    """A row of the purchase."""

    label: str
    value: float | None
    formula: str = ""  # with the keys of other rows in braces
    number_format: str = "#,##0"


def _items(bill: Bill) -> dict[str, _Item]:
    plant, costs = bill.plant, bill.costs
    return {
        "working": _Item("AGVs at work (simulated)", bill.working_agvs),
        "spare": _Item("Spare AGVs", plant.spare),
        "owned": _Item("Owned AGVs", plant.owned),
        "agvs": _Item("AGVs to buy", bill.agvs, "MAX({working}+{spare}-{owned},0)"),
        "needed": _Item("Chargers in use (simulated)", bill.needed_chargers),
        "owned_chargers": _Item("Owned chargers", plant.owned_chargers),
        "chargers": _Item("Chargers to buy", bill.chargers, "MAX({needed}-{owned_chargers},0)"),
        "agv": _Item("AGV price", costs.agv),
        "charger": _Item("Charger price", costs.charger),
        "fixed": _Item("Fixed cost", costs.fixed),
        "investment": _Item("Investment", bill.investment, "{agvs}*{agv}+{chargers}*{charger}+{fixed}"),
        "saving": _Item("Saving per year", costs.saving_per_year),
        "running": _Item("AGV cost per year", costs.agv_per_year),
        "fixed_running": _Item("Fixed cost per year", costs.fixed_per_year),
        "net": _Item("Net per year", bill.net_per_year, "{saving}-{agvs}*{running}-{fixed_running}"),
        "payback": _Item(
            "Payback (years)",
            bill.payback_years,
            'IF(AND({net}>0,{agvs}+{chargers}>0),{investment}/{net},"none")',
            "0.00",
        ),
        "years": _Item("Years", costs.years),
        "interest": _Item("Interest", costs.interest, number_format="0.0%"),
        "value": _Item(
            "Net present value",
            bill.net_present_value,
            'IF({years}>0,-PV({interest},{years},{net})-{investment},"")',
        ),
    }


def _write_purchase(sheet: Any, bill: Bill) -> None:
    """A formula has no value until a spreadsheet computes it, so the reported figures stand beside them."""
    items, currency = _items(bill), bill.costs.currency
    cells = {key: f"B{row}" for row, key in enumerate(items, 2)}
    for column, title in enumerate(
        (f"Money in {currency}" if currency else "Item", "Yours to change", "As reported"), 1
    ):
        put(sheet, 1, column, title).font = BOLD
        sheet.column_dimensions[get_column_letter(column)].width = (
            _LABEL_WIDTH if column == 1 else _FIGURE_WIDTH
        )
    for row, item in enumerate(items.values(), 2):
        live = f"={item.formula.format(**cells)}" if item.formula else item.value
        for cell in (
            put(sheet, row, 1, item.label),
            sheet.cell(row, 2, live),
            put(sheet, row, 3, item.value),
        ):
            cell.number_format = item.number_format
            if item.formula:
                cell.font = BOLD


def write_workbook(
    path: Path, texts: dict[str, list[str]], tables: Iterable[Table], bill: Bill | None = None
) -> None:
    book = Workbook()
    book.properties.creator = "lpagv"
    _write_summary(book.active, texts)
    if bill and bill.plant.costs:
        _write_purchase(book.create_sheet("Purchase"), bill)
    for table in tables:
        if table:
            _write_table(book.create_sheet(table.title), table)
    save_sealed(book, path, REPORT)
