"""What a CSV file or a workbook holds: stations, a routing, from-to charts, logs of orders and settings."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from lpagv.errors import InputError, listed, shown, warn
from lpagv.readers.charts import matrix
from lpagv.readers.charts.bare_matrix import unlabelled
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.charts.lists import in_list, is_list
from lpagv.readers.charts.matrix import in_matrix
from lpagv.readers.charts.order_logs import check_not_a_log
from lpagv.readers.charts.picking import may_be_mistitled, pick_loads, pick_trips
from lpagv.readers.charts.quantity import Rank, is_other_column
from lpagv.readers.demand.log_columns import LogColumns, log_columns
from lpagv.readers.linking.choices import Choices
from lpagv.readers.stations.routing import is_demand, is_routing
from lpagv.readers.stations.table import has_star_columns, is_machine_list
from lpagv.readers.tables.cells import (
    cell_name,
    check_calculated,
    folded,
    is_figure,
    is_nothing,
    is_word,
    text_of,
)
from lpagv.readers.tables.files import check_sheet_exists, is_titled
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import HEADER_ROWS, Sheet, SheetTable


def _is_settings(headings: list[Heading]) -> bool:
    return [heading.key for heading in headings if heading.key][:2] in (
        ["setting", "value"],
        ["parameter", "value"],
    )


_KINDS: dict[str, Callable[[list[Heading]], bool]] = {  # the first that fits
    "list": is_list,
    "products": is_routing,
    "demand": is_demand,
    "stations": is_machine_list,
    "settings": _is_settings,
}


def _kind(headings: list[Heading]) -> str | None:
    return next((kind for kind, fits in _KINDS.items() if fits(headings)), None)


def _first_of(tables: list[SheetTable], kind: str) -> SheetTable | None:
    if len(tables) > 1:
        titles = [table.sheet.title for table in tables if table.sheet.title != tables[0].sheet.title]
        remedy = f" To take another, pass an option such as --sheet {shown(titles[0])}." if titles else ""
        warn(
            f"{tables[0].place}this is the first of {len(tables)} tables of {kind}, and the only one read.{remedy}"
        )
    return tables[0] if tables else None


def _warn_of_rows_left_over(rest: Sheet, tables: list[SheetTable], matrices: list[Chart]) -> None:
    """A row of words ends a matrix, though more of its rows may follow. `rest` is the sheet without its matrices."""
    if not matrices:
        return
    places = {folded(name) for chart in matrices for name in chart.names}
    end = min((table.header_row or 0 for table in tables), default=len(rest.rows))
    left_over = [
        str(number)
        for number, row in enumerate(rest.rows[:end], 1)
        if any(is_figure(cell) and not is_nothing(cell) for cell in row)
        and any(is_word(cell) and folded(text_of(cell)) in places for cell in row)
    ]
    if left_over:
        warn(
            f"{rest.place}these rows name a place of a matrix, but stand apart from it, and are not read: "
            f"{listed(left_over)}. If they belong to it, delete the text between."
        )


def star_table(sheets: list[Sheet], choices: Choices) -> SheetTable | None:
    """The first with the trips of a star. Such a table is a whole plant, whatever else the file holds."""
    sheets = [sheet for sheet in sheets if is_titled(sheet, choices.sheet)] or sheets
    sheets = [replace(sheet, chosen=choices.columns) for sheet in sheets]
    for least in (3, 2):  # the second cannot be read, but shows which columns to rename
        found = [table for sheet in sheets if (table := sheet.table(partial(has_star_columns, least=least)))]
        if found and (least == 3 or not any(matrix.labelled(sheet)[0] for sheet in sheets)):
            return _first_of(found, "stations")
    return None


@dataclass
class Book:
    path: Path
    sheets: list[Sheet]
    choices: Choices
    charts: list[Chart] = field(default_factory=list)
    tables: dict[str, list[SheetTable]] = field(default_factory=lambda: {kind: [] for kind in _KINDS})
    logs: list[LogColumns] = field(default_factory=list)
    as_log: Callable[[SheetTable], LogColumns | None] | None = None  # without it, every list is a chart

    @classmethod
    def with_logs(cls, path: Path, sheets: list[Sheet], choices: Choices, *, is_named_as_log: bool) -> "Book":
        """Where a list may be a log of orders. If the user names the file as one, its list needs no signs of that."""
        book = cls.of(path, sheets, choices, partial(log_columns, is_named_as_log=False))
        if is_named_as_log and not book.logs and (table := book.table("list")):
            book.logs += filter(None, [log_columns(table, is_named_as_log=True)])
        return book

    @classmethod
    def of(
        cls,
        path: Path,
        sheets: list[Sheet],
        choices: Choices,
        as_log: Callable[[SheetTable], LogColumns | None] | None = None,
    ) -> "Book":
        book = cls(path, [replace(sheet, chosen=choices.columns) for sheet in sheets], choices, as_log=as_log)
        others = [sheet for sheet in book.sheets if not book.add_labelled(sheet)]
        for sheet in others:
            # Beside other tables, a sheet holds a chart only if it says so, or the user does.
            is_chosen = is_titled(sheet, choices.sheet) or is_titled(sheet, choices.travel_sheet)
            is_expected = is_chosen or len(others) == len(sheets)
            found = [chart for block in unlabelled(sheet) for chart in in_matrix(*block)]
            book.charts += (chart for chart in found if chart.kind or is_expected)
        return book

    def add_labelled(self, sheet: Sheet) -> bool:
        """Take in its tables, and its matrices with names on both sides. Returns whether it has any."""
        matrices, rest = matrix.labelled(sheet)
        tables = [
            table
            for part in rest.side_by_side(is_list)
            for table in part.tables(lambda headings: _kind(headings) is not None)
        ]
        for table in tables:
            kind = _kind(table.headings) or "list"
            if kind == "list" and self.as_log and (log := self.as_log(table)):
                self.logs.append(log)
                continue
            self.tables[kind].append(table)
            if kind == "list":
                self.charts += in_list(table)
        charts = [chart for found in matrices for chart in in_matrix(*found)]
        self.charts += charts
        _warn_of_rows_left_over(rest, tables, charts)
        return bool(matrices or tables)

    def _refuse_weights(self) -> None:
        for chart in self._charts_for_loads:
            if chart.rank == Rank.STRAY and chart.kind in ("loads", None):
                option = f"--column loads={shown(chart.name)}" if chart.name else "--sheet"
                raise InputError(
                    f"{self.path}: {chart.label} holds weights or costs, not loads. Give the loads that the AGVs "
                    f"carry, or take it all the same with {option}."
                )

    def _refuse_unknown_figures(self, table: SheetTable) -> None:
        charts = [chart for chart in self.charts if chart.table.rows is table.rows]
        taken = {number for chart in charts for number in (chart.column, *chart.columns.values())}
        unused = [
            heading.text
            for number, heading in enumerate(table.headings)
            if heading.text
            and number not in taken
            and any(text_of(cell)[:1].isdigit() for cell in table.sample(number))
        ]
        if unused:
            example = min(unused, key=is_other_column)
            raise InputError(
                f"{table.place}it has no loads: none of the columns {', '.join(map(shown, unused))} says that it "
                f'counts trips. Add one such as "Loads per hour", or choose one, as in '
                f"--column loads={shown(example)}."
            )

    def is_on_chosen_sheet(self, table: SheetTable) -> bool:
        return is_titled(table.sheet, self.choices.sheet)

    def tables_of(self, kind: str) -> list[SheetTable]:
        """Only those on the chosen sheet, if it has any."""
        return list(filter(self.is_on_chosen_sheet, self.tables[kind])) or self.tables[kind]

    def table(self, kind: str) -> SheetTable | None:
        return _first_of(self.tables_of(kind), kind)

    def log(self) -> LogColumns | None:
        logs = [log for log in self.logs if self.is_on_chosen_sheet(log.table)] or self.logs
        _first_of([log.table for log in logs], "orders")
        return logs[0] if logs else None

    def is_mainly_a_log(self, *, has_other_trips: bool) -> bool:
        """Whether the loads are to come from a log. A chart of loads comes first, unless the user's sheet is the log's.

        A chart that does not say what it holds has the trips, unless those come from another file.
        """
        if any(self.is_on_chosen_sheet(log.table) for log in self.logs):
            return True
        kinds = ("loads", None) if has_other_trips else ("loads",)
        has_chart = any(chart.kind in kinds and chart.rank != Rank.STRAY for chart in self.charts)
        return bool(self.logs) and not has_chart and not self.has_chosen_chart

    @property
    def has_chosen_chart(self) -> bool:
        """Whether the user's sheet is one of this file's, and is not there for a routing or machines."""
        is_here = any(is_titled(sheet, self.choices.sheet) for sheet in self.sheets)
        if any(self.is_on_chosen_sheet(table) for table in self.tables["products"] + self.tables["demand"]):
            return False
        has_chart = any(
            self.is_on_chosen_sheet(chart.table) and chart.kind == "loads" for chart in self.charts
        )
        has_other = any(map(self.is_on_chosen_sheet, self.tables["stations"] + self.tables["settings"]))
        return is_here and (has_chart or not has_other)

    @cached_property
    def _charts_for_loads(self) -> list[Chart]:
        if self.has_chosen_chart:
            return [chart for chart in self.charts if self.is_on_chosen_sheet(chart.table)]
        elsewhere = [
            chart for chart in self.charts if not is_titled(chart.table.sheet, self.choices.travel_sheet)
        ]
        return elsewhere if any(chart.kind in ("loads", None) for chart in elsewhere) else self.charts

    @cached_property
    def loads(self) -> Chart | None:
        chart = pick_loads(self._charts_for_loads, is_sheet_chosen=self.has_chosen_chart)
        if chart:
            chart.check_readable()
            check_not_a_log(chart.table, chart)
        return chart

    def check_first_rows(self) -> None:
        """Where nothing is found, error values may be what hides it."""
        for sheet in self.sheets:
            for number, row in enumerate(sheet.rows[:HEADER_ROWS], 1):
                for column, cell in enumerate(row):
                    try:
                        check_calculated(cell)
                    except InputError as error:
                        raise InputError(f"{sheet.place}{cell_name(number, column)}: {error}") from None

    def explain_missing_loads(self) -> None:
        """Raise the cause, where it is more than that the file has no chart of loads."""
        lists = self.tables_of("list")
        for table in lists:
            check_not_a_log(table, None)
        self._refuse_weights()
        for table in lists:
            self._refuse_unknown_figures(table)
        if lists and not self.charts:
            raise InputError(f'{lists[0].place}it has no loads. Add a column such as "Loads per hour".')
        if self.has_chosen_chart:
            titles = dict.fromkeys(
                shown(chart.table.sheet.title) for chart in self.charts if chart.kind == "loads"
            )
            found = f"Loads are on {', '.join(titles)}. " if titles else ""
            raise InputError(
                f"{self.path}: the sheet {shown(self.choices.sheet)} has no loads, routing or stations. "
                f"{found}A sheet of distances or times is chosen with --travel-sheet."
            )
        self.check_first_rows()

    def _beside_the_loads(self, charts: list[Chart]) -> list[Chart]:
        """Where each sheet is a plant, the trips are those on the chosen sheet of loads."""
        nearby = [chart for chart in charts if self.is_on_chosen_sheet(chart.table)]
        if any(chart.kind not in ("loads", None) for chart in nearby) and not any(
            chart.is_chosen for chart in charts
        ):
            return nearby
        return charts

    def trips(self, *, beside: Chart | None = None) -> Chart | None:
        """`beside` is the chart that gives the loads, if this file has that."""
        check_sheet_exists(self.sheets, self.choices.travel_sheet)
        charts = [chart for chart in self.charts if chart is not beside]
        is_sheet_chosen = any(is_titled(sheet, self.choices.travel_sheet) for sheet in self.sheets)
        if is_sheet_chosen:
            charts = [chart for chart in charts if is_titled(chart.table.sheet, self.choices.travel_sheet)]
        elif beside:
            charts = self._beside_the_loads(charts)
        if found := pick_trips(charts):
            return found
        if len(charts) == 1 and (is_sheet_chosen or not beside) and may_be_mistitled(charts[0]):
            return charts[0]
        return None
