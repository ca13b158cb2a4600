"""The variant's tables, to edit and paste into. A fault stands at its cell."""

import csv
import io
from collections.abc import Mapping
from typing import Any

from nicegui import events, ui
from openpyxl.utils import get_column_letter

import lpagv
from lpagv.app.screens.common import adding_files, button, heading, identity, live, note, paragraphs, watch
from lpagv.app.screens.view import View

_SPARE_ROWS, _SPARE_COLUMNS, _LEAST_COLUMNS = 25, 2, 6
_CHARACTER, _NARROWEST, _WIDEST = 7.5, 76, 210  # pixels
_MARK = "params.context.marks[`${params.node.rowIndex},${params.colDef.field}`]"
_COLUMN = {
    "sortable": False,
    "suppressMovable": True,
    "cellDataType": False,
    ":suppressKeyboardEvent": "takesEnter",
    ":tooltipValueGetter": f"params => {_MARK}?.text",
    "cellClassRules": {f":{kind}": f"params => {_MARK}?.kind == '{kind}'" for kind in ("fault", "doubt")},
}


def _count_titles(rows: list[list[str]]) -> int:
    """The rows above the first header. Their text may run over the cells beside it."""
    return next((number for number, row in enumerate(rows) if any(row[1:])), 0)


def _columns(rows: list[list[str]]) -> list[dict[str, Any]]:
    columns: list[dict[str, Any]] = []
    sample = rows[_count_titles(rows) :][:100]
    for column in range(max(max(map(len, rows), default=0) + _SPARE_COLUMNS, _LEAST_COLUMNS)):
        longest = max((len(row[column]) for row in sample if column < len(row)), default=0)
        width = min(max(_CHARACTER * longest + 26, _NARROWEST if column > 1 else 1.5 * _NARROWEST), _WIDEST)
        columns.append(
            {
                "field": str(column),
                "headerName": get_column_letter(column + 1),
                "initialWidth": width,
                **_COLUMN,
            }
        )
    columns[0][":colSpan"] = "params => params.data.isTitle ? 12 : 1"
    numbers = {
        "colId": "row",
        "valueGetter": "node.rowIndex + 1",
        "width": 56,
        "pinned": "left",
        "cellClass": "row-number",
    }
    return [
        numbers | {"headerName": "", "sortable": False, "editable": False, "suppressNavigable": True},
        *columns,
    ]


class Tables:
    def __init__(self, view: View) -> None:
        self._view, self._variant = view, view.variant
        self._grid: ui.aggrid | None = None
        self._shown: list[list[str]] = []
        self._size = 0, 0
        with ui.row().classes("toolbar"):
            live(lambda: self._titles, self._tabs, "tabs")
            with button("Add a table", icon="add"), ui.menu():
                for title in (*lpagv.Draft.TABLES, "Blank"):
                    ui.menu_item(title, lambda title=title: self._add(title))
            adding_files(self._variant, "Add files", lambda: view.level)
        live(lambda: view.sheet, self._sheet, "stack grow")
        watch(lambda: identity(self._variant.draft), self._update)
        watch(lambda: identity(self._variant.review), self._mark)

    @property
    def _previews(self) -> Mapping[str, list[list[str]]]:
        return self._variant.review.previews if self._variant.review else {}

    @property
    def _titles(self) -> list[str]:
        return list(dict.fromkeys((*self._variant.draft.titles, *self._previews)))

    def _tabs(self) -> None:
        titles, view = self._titles, self._view
        if view.sheet is None or view.sheet not in (*titles, ""):
            view.sheet = next(iter(titles), "" if self._variant.review else None)
        with ui.tabs().props("no-caps dense align=left outside-arrows") as tabs:
            for title in titles:
                ui.tab(title)
            ui.tab("", label="As lpagv reads it").classes("as-read")
        tabs.bind_value(view, "sheet")

    def _add(self, title: str) -> None:
        self._variant.change(self._variant.draft.with_table(title))
        self._view.sheet = self._variant.draft.titles[-1]
        self._view.go("Tables")

    def _as_read(self) -> None:
        if (review := self._variant.review) and review.lines:
            paragraphs(review.lines)
        else:
            heading("Nothing is read yet")
            ui.label(
                "Settle what is open on the right. The loads and trips then stand here, for you to check."
            )

    def _sheet(self) -> None:
        title, self._grid = self._view.sheet, None
        if not title or title not in self._titles:
            live(lambda: identity(self._variant.review), self._as_read, "stack scrolling")
            return
        options = {
            "stopEditingWhenCellsLoseFocus": True,
            "enterNavigatesVerticallyAfterEdit": True,
            "defaultColDef": {"editable": title in self._variant.draft.titles},
            "tooltipShowDelay": 0,
            "rowHeight": 28,
            "headerHeight": 28,
            "context": {"marks": self._marks()},
            ":getRowId": "params => params.data.id",
            ":tabToNextCell": "afterTab",
            ":tabToNextHeader": "() => false",
            **self._content(),
        }
        with ui.element().classes("sheet") as frame:
            self._grid = ui.aggrid(options, auto_size_columns=False)
        if title not in self._variant.draft.titles:
            note(
                "These are the first rows of a file that is too long to copy. A spreadsheet can edit it there."
            )
            return
        self._grid.on(
            "cellValueChanged", lambda event: self._typed(title, event), ["rowIndex", "colId", "newValue"]
        )
        self._grid.on("gridReady", self._go_to_cell, [])
        frame.on("pasted", self._pasted, js_handler=f"event => emit(pastedAt({self._grid.id}, event.detail))")
        with ui.row().classes("toolbar"):
            note(
                lpagv.Draft.TABLES.get(title, "Type into a cell, or paste from a spreadsheet with Ctrl+V.")
            ).classes("col")
            delete = button("Delete the row").props("dense flat")
            delete.on("click", self._delete_row, js_handler=f"() => emit(pastedAt({self._grid.id}, ''))")
            button(
                "Remove the table", lambda: self._variant.change(self._variant.draft.without_table(title))
            ).props("dense flat")

    def _content(self) -> dict[str, Any]:
        draft, title = self._variant.draft, str(self._view.sheet)
        rows = self._shown = draft.texts(title) if title in draft.titles else self._previews[title]
        titles = _count_titles(rows)
        data = [
            {
                "id": str(number),
                "isTitle": number < titles and any(row),
                **{str(n): text for n, text in enumerate(row) if text},
            }
            for number, row in enumerate([*rows, *[[]] * _SPARE_ROWS])
        ]
        columns = _columns(rows)
        self._size = len(data), len(columns) - 1
        return {"columnDefs": columns, "rowData": data}

    def _update(self) -> None:
        """Unless the grid shows it all already, which leaves alone the next cell that is being typed."""
        draft, title = self._variant.draft, str(self._view.sheet)
        if self._grid and title in draft.titles and draft.texts(title) != self._shown:
            self._grid.run_grid_method("updateGridOptions", self._content())

    def _marks(self) -> dict[str, dict[str, str]]:
        findings = self._variant.review.findings if self._variant.review else []
        return {
            f"{row},{column}": {"text": finding.text, "kind": "doubt" if finding.is_warning else "fault"}
            for finding in reversed(findings)
            if finding.sheet == self._view.sheet
            for row, column in finding.cells
        }

    def _mark(self) -> None:
        if self._grid:
            self._grid.run_grid_method("setGridOption", "context", {"marks": self._marks()})
            self._grid.run_grid_method("refreshCells", {"force": True})

    def _go_to_cell(self) -> None:
        if self._grid and self._view.cell:
            (row, column), self._view.cell = self._view.cell, None
            self._grid.run_grid_method("ensureIndexVisible", row)
            self._grid.run_grid_method("ensureColumnVisible", str(column))
            self._grid.run_grid_method("setFocusedCell", row, str(column))

    def _typed(self, title: str, event: events.GenericEventArguments) -> None:
        row, column = event.args["rowIndex"], int(event.args["colId"])
        self._variant.change(
            self._variant.draft.with_cells(title, {(row, column): event.args.get("newValue") or ""})
        )
        if row + 2 < self._size[0] and column + 1 < self._size[1]:  # else the grid must grow
            self._shown = self._variant.draft.texts(title)

    def _pasted(self, event: events.GenericEventArguments) -> None:
        top, left, text = event.args["row"], event.args["column"], event.args["text"]
        rows = enumerate(csv.reader(io.StringIO(text, newline=""), delimiter="\t"), top)
        cells = {(row, column): cell for row, texts in rows for column, cell in enumerate(texts, left)}
        self._variant.change(self._variant.draft.with_cells(str(self._view.sheet), cells))

    def _delete_row(self, event: events.GenericEventArguments) -> None:
        if event.args["row"] is None:
            ui.notify("Click a cell of that row first.")
        else:
            self._variant.change(self._variant.draft.without_row(str(self._view.sheet), event.args["row"]))
