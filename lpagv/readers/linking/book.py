"""What a CSV file or a workbook holds, and which of that gives the loads and the trips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from lpagv.errors import listed, shown
from lpagv.readers.charts import matrix
from lpagv.readers.charts.bare_matrix import unlabelled
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.charts.lists import in_list, is_list
from lpagv.readers.charts.matrix import in_matrix
from lpagv.readers.charts.picking import may_be_mistitled, pick_loads, pick_trips
from lpagv.readers.charts.quantity import Rank
from lpagv.readers.demand.log_columns import LogColumns, log_columns
from lpagv.readers.demand.orders import own_trips
from lpagv.readers.demand.replay import Orders
from lpagv.readers.layouts.lane_rows import is_lanes, is_points
from lpagv.readers.linking.not_found import no_loads, no_log, no_trips
from lpagv.readers.linking.settings import is_settings
from lpagv.readers.reading import Reading
from lpagv.readers.stations.routing import is_demand, is_routing
from lpagv.readers.stations.table import has_star_columns, is_machine_list, is_places
from lpagv.readers.tables.cells import folded, is_figure, is_nothing, is_word, text_of
from lpagv.readers.tables.files import check_sheets_exist, is_titled, read_sheets
from lpagv.readers.tables.filters import on_chosen_sheets, rows_where
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import Sheet, SheetTable

_KINDS: dict[str, Callable[[list[Heading]], bool]] = {  # the first that fits
    "lanes": is_lanes,
    "list": is_list,
    "products": is_routing,
    "demand": is_demand,
    "places": is_places,
    "stations": is_machine_list,
    "points": is_points,
    "settings": is_settings,
}


_IN_WORDS = {"products": "a routing sheet", "flows": "a chart", "orders": "a log of orders"}


def _kind(headings: list[Heading]) -> str | None:
    return next((kind for kind, fits in _KINDS.items() if fits(headings)), None)


def _has_content(sheet: Sheet) -> bool:
    """More than a title and a header."""
    return len(sheet.rows) > 2 or any(is_figure(cell) for row in sheet.rows for cell in row)


def _is_among(chart: Chart, tables: Sequence[SheetTable]) -> bool:
    return any(chart.table.rows is table.rows for table in tables)


def _doubt_rows_left_over(rest: Sheet, tables: list[SheetTable], matrices: list[Chart]) -> None:
    """A row of words ends a matrix, though more of its rows may follow. `rest` is the sheet without its matrices."""
    places = {folded(name) for chart in matrices for name in chart.names}
    end = min((table.header_row or 0 for table in tables), default=len(rest.rows))
    left_over = [
        str(number)
        for number, row in enumerate(rest.rows[:end] if places else (), 1)
        if any(is_figure(cell) and not is_nothing(cell) for cell in row)
        and any(is_word(cell) and folded(text_of(cell)) in places for cell in row)
    ]
    for chart in matrices if left_over else ():
        chart.table.doubt(
            f"these rows name a place of a matrix, but stand apart from it: {listed(left_over)}. "
            "If they belong to it, delete the text between. If not, move them to another sheet.",
            "flows.from",
            old=f"rows {listed(left_over)} of {rest.path.name} are left out",
        )


@dataclass
class Book:
    path: Path
    reading: Reading
    sheets: list[Sheet]
    charts: list[Chart] = field(default_factory=list)
    tables: dict[str, list[SheetTable]] = field(default_factory=lambda: {kind: [] for kind in _KINDS})
    logs: list[LogColumns] = field(default_factory=list)
    read_orders: Orders | None = None  # the rows of its log, once that is read
    _loads: Chart | None = None  # that was taken
    _taken: list[SheetTable] = field(default_factory=list)  # as the log

    def __post_init__(self) -> None:
        others = [sheet for sheet in self.sheets if not self._add_labelled(sheet)]
        is_alone = not self.has_tables
        for sheet in others:
            # Beside other tables, a sheet holds a chart only if it says so, or the user does.
            is_expected = is_alone or self._is_chosen(sheet) or self._is_for_trips(sheet)
            found = [chart for block in unlabelled(sheet) for chart in in_matrix(*block)]
            self.charts += (chart for chart in found if chart.kind or is_expected)

    @property
    def has_tables(self) -> bool:
        """Any that lpagv knows, other than settings."""
        kinds = {kind for kind, tables in self.tables.items() if tables} - {"settings"}
        return bool(self.charts or self.logs or kinds)

    def _is_chosen(self, sheet: Sheet) -> bool:
        return is_titled(sheet, self.reading.given("sheet"))

    def _is_for_trips(self, sheet: Sheet) -> bool:
        return is_titled(sheet, self.reading.given("travel_sheet"))

    def _add_labelled(self, sheet: Sheet) -> bool:
        """Take in its tables, and its matrices with names on both sides. Returns whether it has any."""
        matrices, rest = matrix.labelled(sheet, _kind)
        tables = [
            table
            for part in rest.side_by_side(is_list)
            for table in part.tables(lambda headings: _kind(headings) is not None)
        ]
        for table in tables:
            kind = _kind(table.headings) or "list"
            if kind == "lanes" and self.reading.is_old:  # a column Way meant nothing then
                kind = "list"
            if not table.rows and sum(bool(other.rows) for other in self.sheets) > 1:
                continue  # a sheet to fill in
            if log := log_columns(table) if kind == "list" else None:
                self.logs.append(log)
            if not log or log.may_be_trips:
                self.tables[kind].append(table)
                self.charts += in_list(table) if kind == "list" else ()
        charts = [chart for found in matrices for chart in in_matrix(*found)]
        self.charts += charts
        _doubt_rows_left_over(rest, tables, charts)
        return bool(matrices or tables)

    def tables_of(self, kind: str) -> list[SheetTable]:
        return on_chosen_sheets(self.tables[kind], kind)

    @cached_property
    def star(self) -> list[SheetTable]:
        """The tables with the trips of a star."""
        sheets = list(filter(self._is_chosen, self.sheets)) or self.sheets
        for least in (3, 2):  # the second cannot be read, but shows which columns to rename
            found = [
                table for sheet in sheets if (table := sheet.table(partial(has_star_columns, least=least)))
            ]
            if found and (least == 3 or not any(matrix.labelled(sheet, _kind)[0] for sheet in sheets)):
                return on_chosen_sheets(found, "stations")
        return []

    @cached_property
    def _orders(self) -> list[LogColumns]:
        """The parts of its log. A list that may as well be one of trips counts only if there is no other."""
        logs = [log for log in self.logs if self._is_chosen(log.table.sheet)] or self.logs
        return [log for log in logs if not log.may_be_trips] or logs

    @property
    def log_counts_loads(self) -> bool:
        return all("loads" in log.by_role for log in self._orders)

    def orders(self) -> list[LogColumns]:
        """If the user names the file as a log, its list needs no signs of being one."""
        logs = self._orders or list(
            filter(None, (log_columns(t, is_sure=True) for t in self.tables_of("list")))
        )
        if not logs:
            raise no_log(self)
        self._taken = [log.table for log in logs]
        return logs

    def key_of_loads(self, *, has_other_trips: bool) -> str:
        """Whether it gives "products", "flows" or "orders". An unnamed chart has the trips, if no other file does."""
        kinds = ("loads", None) if has_other_trips or self.tables["lanes"] else ("loads",)
        charts = [
            chart.table
            for chart in self.charts
            if chart.kind in kinds and chart.rank != Rank.STRAY and not _is_among(chart, self._log_tables)
        ]
        has_others = charts or self.tables["products"]
        logs = [log.table for log in self._orders if not (log.may_be_trips and has_others)]
        found = {"products": self.tables["products"], "flows": charts, "orders": logs}
        found = {key: tables for key, tables in found.items() if tables}
        chosen = [key for key, tables in found.items() if any(self._is_chosen(t.sheet) for t in tables)]
        if chosen or self._has_chosen_chart or not found:
            return [*chosen, "flows"][0]
        if len(found) > 1:
            titles = list(dict.fromkeys(table.sheet.title for tables in found.values() for table in tables))
            remedy = f"Choose one, as in --sheet {shown(titles[-1])}." if len(titles) > 1 else "Keep one."
            held = " and ".join(_IN_WORDS[key] for key in found)
            old = f"the loads of {self.path.name} are from {_IN_WORDS[next(iter(found))]}"
            self.reading.ask(
                f"{self.path}: it has {held}, and either may give the loads. {remedy}",
                "sheet",
                titles,
                old=old,
            )
        return next(iter(found))

    @property
    def _log_tables(self) -> list[SheetTable]:
        return [log.table for log in self._orders]

    @property
    def _has_chosen_chart(self) -> bool:
        """Whether the user's sheet is one of this file's, and is not there for another table."""
        others = [table for kind, tables in self.tables.items() if kind != "list" for table in tables]
        has_chart = any(self._is_chosen(chart.table.sheet) and chart.kind == "loads" for chart in self.charts)
        has_other = any(self._is_chosen(table.sheet) for table in others)
        return any(map(self._is_chosen, self.sheets)) and (has_chart or not has_other)

    def _charts_in_logs(self) -> list[Chart]:
        """Only where there is no other, as a log has many rows."""
        return [chart for log in self._orders if not log.may_be_trips for chart in in_list(log.table)]

    def _charts_for_loads(self) -> list[Chart]:
        charts = [chart for chart in self.charts if chart.kind or not _is_among(chart, self._log_tables)]
        if self.log_counts_loads and not any(chart.kind == "loads" for chart in charts):
            charts += self._charts_in_logs()
        if self._has_chosen_chart:
            return [chart for chart in charts if self._is_chosen(chart.table.sheet)]
        elsewhere = [chart for chart in charts if not self._is_for_trips(chart.table.sheet)]
        return elsewhere if any(chart.kind in ("loads", None) for chart in elsewhere) else charts

    def loads(self) -> Chart:
        has_pieces = bool(self.reading.given("per_load")) or "per_load" in self.reading.pairs("columns")
        charts = self._charts_for_loads()
        self._loads = pick_loads(charts, is_sheet_chosen=self._has_chosen_chart, has_pieces=has_pieces)
        if not self._loads:
            raise no_loads(self, charts, is_sheet_chosen=self._has_chosen_chart)
        self._loads.check_readable()
        return self._loads

    def lanes(self) -> list[SheetTable]:
        """Its tables of lanes, unless a chart is to give the trips."""
        lanes, rivals = self.tables["lanes"], [c.table for c in self.charts if c.kind in ("time", "distance")]
        if any(map(self._is_for_trips, self.sheets)):
            return [table for table in lanes if self._is_for_trips(table.sheet)]
        rivals = [table for table in rivals if not (self._loads and table.rows is self._loads.table.rows)]
        if lanes and len(titles := list(dict.fromkeys(table.sheet.title for table in lanes + rivals))) > 1:
            self.reading.ask(
                f"{self.path}: the sheets {listed(list(map(shown, titles)))} all give trips. Choose one, as in "
                f"--travel-sheet {shown(titles[0])}, or repeat that for all lanes that belong together.",
                "travel_sheet",
                titles,
            )
        return lanes

    def _charts_for_trips(self) -> list[Chart]:
        charts = [
            chart for chart in self.charts if chart is not self._loads and not _is_among(chart, self._taken)
        ]
        if any(map(self._is_for_trips, self.sheets)):
            return [chart for chart in charts if self._is_for_trips(chart.table.sheet)]
        # Where each sheet is a plant, the trips are those beside the loads.
        nearby = [chart for chart in charts if self._is_chosen(chart.table.sheet)]
        has_nearby = self._loads and any(chart.kind not in ("loads", None) for chart in nearby)
        return nearby if has_nearby and not any(chart.is_chosen for chart in charts) else charts

    @property
    def has_trips(self) -> bool:
        """Other than in its log, once that is read."""
        return bool(self.tables["lanes"] or pick_trips(self._charts_for_trips(), has_speed=True))

    def trips(self, *, has_speed: bool = False) -> Chart:
        """To be asked after `loads` or `orders`, where this file gives those too."""
        check_sheets_exist(self.sheets, self.reading.given("travel_sheet"), "travel_sheet")
        charts, loads = self._charts_for_trips(), self._loads
        chart = pick_trips(charts, has_speed=has_speed)
        if not chart and self.read_orders and (own := own_trips(self.read_orders)):
            return own
        if not chart and not self._taken:
            chart = pick_trips(self._charts_in_logs(), has_speed=has_speed)
        is_expected = not loads or any(map(self._is_for_trips, self.sheets))
        if not chart and len(charts) == 1 and is_expected and may_be_mistitled(charts[0]):
            chart = charts[0]
        if not chart:
            raise no_trips(self, gives_loads=bool(loads or self._taken))
        chart.check_readable()
        if not chart.columns or (loads and _is_among(chart, [loads.table])):
            return chart  # a row whose loads --where leaves out still tells a distance
        kept = dict(
            rows_where(chart.table, chart.table.rows, but=(chart.columns["from"], chart.columns["to"]))
        )
        return replace(chart, entries=[entry for entry in chart.entries if entry.row in kept])

    def unread_sheets(self) -> list[str]:
        read = {
            source.sheet for source in self.reading.sources if source.file.absolute() == self.path.absolute()
        }
        return [
            shown(sheet.title) + " (hidden)" * sheet.grid.is_hidden
            for sheet in self.sheets
            if sheet.title and sheet.title not in read and (_has_content(sheet) or sheet.grid.is_hidden)
        ]


def book_in(path: Path, reading: Reading) -> Book:
    if path not in reading.books:
        reading.books[path] = Book(path, reading, read_sheets(path, reading))
    return reading.books[path]
