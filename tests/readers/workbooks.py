"""Writes one set of sheets as each kind of workbook, with merged and hidden cells."""

import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

import openpyxl
import xlwt
from openpyxl.utils import range_boundaries
from test_charts import cells

ENDINGS = ("xlsx", "xls", "ods")


@dataclass
class Page:
    """A sheet. Its text is CSV, and rows and columns count from 1. A covered cell keeps what the text gives it."""

    text: str
    merged: str = ""  # such as "A2:A3 C1:D1"
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    is_hidden: bool = False
    formats: dict = field(default_factory=dict)  # by cell; for xlsx only

    @property
    def ranges(self):
        return [range_boundaries(name) for name in self.merged.split()]


def _xlsx(file, pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, page in pages.items():
        sheet = book.create_sheet(title)
        for row in cells(page.text):
            sheet.append(row)
        for name in page.merged.split():
            sheet.merged_cells.add(name)
        for number in page.hidden_rows:
            sheet.row_dimensions[number].hidden = True
        for number in page.hidden_columns:
            sheet.column_dimensions[chr(ord("A") + number - 1)].hidden = True
        for cell, number_format in page.formats.items():
            sheet[cell].number_format = number_format
        sheet.sheet_state = "hidden" if page.is_hidden else "visible"
    book.save(file)


def _xls(file, pages):
    book = xlwt.Workbook()
    for title, page in pages.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        for left, top, right, bottom in page.ranges:
            sheet.merge(top - 1, bottom - 1, left - 1, right - 1)
        for i, row in enumerate(cells(page.text)):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
        for number in page.hidden_rows:
            sheet.row(number - 1).hidden = True
        for number in page.hidden_columns:
            sheet.col(number - 1).hidden = True
        sheet.visibility = int(page.is_hidden)
    book.save(file)


def ods_cell(value, attributes="", tag="table-cell"):
    if value is None:
        return f"<table:{tag} {attributes}/>"
    kind = f'"float" office:value="{value}"' if isinstance(value, float | int) else '"string"'
    return f"<table:{tag} {attributes} office:value-type={kind}><text:p>{escape(str(value))}</text:p></table:{tag}>"


def ods_row(values, attributes=""):
    return f"<table:table-row {attributes}>{''.join(map(ods_cell, values))}</table:table-row>"


def ods_file(file, tables):
    names = ("office", "table", "text", "style", "manifest")
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names)
    body = f"""<office:automatic-styles><style:style style:name="hidden" style:family="table">
        <style:table-properties table:display="false"/></style:style></office:automatic-styles>
        <office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return file


def _ods_table(title, page):
    def cell(row, column, value):
        for left, top, right, bottom in page.ranges:
            if (row, column) == (top, left):
                spans = f'table:number-rows-spanned="{bottom - top + 1}" '
                spans += f'table:number-columns-spanned="{right - left + 1}"'
                return ods_cell(value, spans)
            if top <= row <= bottom and left <= column <= right:
                return ods_cell(value, tag="covered-table-cell")
        return ods_cell(value)

    edge = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    parts = [
        f'<table:table-column table:visibility="{"collapse" if number in page.hidden_columns else "visible"}"/>'
        for number in range(1, 10)
    ]
    for number, row in enumerate(cells(page.text), 1):
        visibility = "filter" if number in page.hidden_rows else "visible"
        row_cells = "".join(cell(number, column, value) for column, value in enumerate(row, 1))
        parts.append(f'<table:table-row table:visibility="{visibility}">{row_cells}{edge}')
    parts.append(
        f'<table:table-row table:number-rows-repeated="1048000">{edge}'
    )  # as LibreOffice pads a sheet
    style = "hidden" if page.is_hidden else "shown"
    return f'<table:table table:name="{title}" table:style-name="{style}">{"".join(parts)}</table:table>'


def _ods(file, pages):
    ods_file(file, "".join(_ods_table(title, page) for title, page in pages.items()))


def write_workbook(file, sheets):
    """`sheets` has a `Page`, or just its text, for each title."""
    pages = {title: Page(page) if isinstance(page, str) else page for title, page in sheets.items()}
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[file.suffix](file, pages)
    return file
