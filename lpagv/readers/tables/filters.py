"""Which rows of a table count: by --where and --sheet, and by what a workbook hides."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from lpagv.errors import InputError, listed, shown, suggest
from lpagv.readers.tables.cells import folded, is_blank, name_in, text_of
from lpagv.readers.tables.files import is_titled
from lpagv.readers.tables.grid import NumberedRow
from lpagv.readers.tables.headings import columns_named
from lpagv.readers.tables.periods import spaced
from lpagv.readers.tables.sheet import SheetTable

MOST_CHOICES = 20
_VARIANT = re.compile(
    r"^(?:[^\W\d]+ )?(?:date|day|weekday|week|month|year|quarter|shift|hour|period|s[cz]enario|variante?|version"
    r"|alternative|[ck]w|datum|tag|woche|monat|quartal|jahr|stunde|schicht|日付|シフト)(?: no\.?)?$"
)


def values_in(rows: Sequence[NumberedRow], column: int) -> dict[object, str]:
    """The text of each distinct cell."""
    cells = dict.fromkeys(cells[column] for _, cells in rows)
    return {cell: "" if cell is None else text_of(cell) for cell in cells}


def conditions(table: SheetTable, column: int, rows: Sequence[NumberedRow]) -> list[str]:
    """As --where takes them, for each value of a column."""
    header = table.headings[column].text
    return list(dict.fromkeys(f"{header}={text}" for text in values_in(rows, column).values() if text))


def filtered_columns(table: SheetTable) -> dict[int, str]:
    """Those that --where names, with that name."""
    named = ((columns_named(table.headings, header), header) for header in table.reading.pairs("where"))
    return {numbers[0]: header for numbers, header in named if numbers}


def rows_with(
    table: SheetTable, rows: Sequence[NumberedRow], column: int, wanted: Sequence[object]
) -> list[NumberedRow]:
    """In any letter case. Each wanted value must be there, or a slip in it would lose rows."""
    texts, header = values_in(rows, column), table.headings[column].text
    for row, cells in rows if any(text[:1] in "#=" for text in texts.values() if text) else ():
        table.name_at(row, column, cells[column])  # which refuses an error value
    known = set(map(folded, texts.values()))
    for value in wanted:
        if folded(name_in(value)) not in known:
            raise InputError(
                f"{table.place}no row has {shown(value)} as its {header}. {suggest(str(value), texts.values())}",
                "where",
                conditions(table, column, rows)[:MOST_CHOICES],
            )
    values = {folded(text_of(value)) for value in wanted}
    kept = {cell for cell, text in texts.items() if folded(text) in values}
    return [row for row in rows if row[1][column] in kept]


def _separating_columns(
    table: SheetTable, hidden: Sequence[NumberedRow], in_view: Sequence[NumberedRow]
) -> Iterator[int]:
    """Those that the user's filter may be on."""
    for column, heading in enumerate(table.headings):
        seen = values_in(in_view, column)
        if (
            heading.text
            and len(seen) <= min(len(in_view) // 2, MOST_CHOICES)
            and seen.keys().isdisjoint(values_in(hidden, column))
        ):
            yield column


def skips_hidden(table: SheetTable, what: str, conditions: Sequence[str] = ()) -> bool:
    """`what` is hidden and would count. `conditions` of --where would keep just the rest."""
    if not (choice := table.reading.choice("hidden")):
        remedy = "--hidden skip"
        if conditions:
            remedy = f"{' '.join(f'--where {shown(text)}' for text in conditions)} or {remedy}"
        table.reading.ask(
            f"{table.place}{what} hidden. Pass {remedy} to read only what shows, or --hidden count to read all.",
            "where" if len(conditions) == 1 else "hidden",
            conditions if len(conditions) == 1 else ("skip", "count"),
            old=f"the hidden cells of {table.sheet.path.name} count",
        )
        table.reading.old_answers["hidden"] = "count"  # whichever key was asked for
    return bool(choice == "skip")


def without_hidden(
    tables: Sequence[SheetTable], rows: list[NumberedRow], settled: Collection[int] = ()
) -> list[NumberedRow]:
    """Those of the tables' `rows` that count. The user has said which values of the `settled` columns do."""
    unseen = {id(row[1]) for table in tables for row in table.rows if row[0] in table.sheet.grid.hidden_rows}
    if not unseen or not (hidden := [row for row in rows if id(row[1]) in unseen]):
        return rows
    table, in_view = tables[0], [row for row in rows if id(row[1]) not in unseen]
    columns = list(_separating_columns(table, hidden, in_view))
    if set(columns) & set(settled) and not table.reading.given("hidden"):
        return rows
    best = min((conditions(table, column, in_view) for column in columns), key=len, default=[])
    numbers = listed([str(number) for number, _ in hidden], 5)
    what = f"row {numbers} is" if len(hidden) == 1 else f"rows {numbers} are"
    return in_view if skips_hidden(table, what, best) else rows


def rows_where(table: SheetTable, rows: list[NumberedRow], but: Collection[int] = ()) -> list[NumberedRow]:
    """Conditions on headers that this table lacks are for other tables, as are those on the columns `but`."""
    reading, count = table.reading, len(rows)
    for column, header in filtered_columns(table).items():
        if column not in but:
            reading.used.add(f"where {header}")
            rows = rows_with(table, rows, column, reading.pairs("where")[header])
    if len(rows) < count:
        reading.note(f"{table.place}--where keeps {len(rows):,} of {count:,} rows.")
    return rows


def kept_rows(tables: Sequence[SheetTable], rows: list[NumberedRow]) -> list[NumberedRow]:
    """`tables` have one header, and the `rows` among them."""
    return without_hidden(tables, rows_where(tables[0], rows), filtered_columns(tables[0]))


def on_chosen_sheets(tables: Sequence[SheetTable], kind: str) -> list[SheetTable]:
    """Tables of one kind on several sheets may be parts of one, or variants."""
    if not tables:
        return []
    reading, first = tables[0].reading, tables[0].sheet
    if chosen := [table for table in tables if is_titled(table.sheet, reading.given("sheet"))]:
        return chosen
    if len(titles := list(dict.fromkeys(table.sheet.title for table in tables))) > 1:
        reading.ask(
            f"{first.path}: the sheets {listed(list(map(shown, titles)))} all hold {kind}. Choose one, as in "
            f"--sheet {shown(first.title)}, or repeat that for all that belong together.",
            "sheet",
            titles,
            old=f"only the sheet {shown(first.title)} of {first.path.name} gives the {kind}",
        )
    return [table for table in tables if table.sheet.title == first.title]


def ask_of_variants(
    table: SheetTable,
    owners: Mapping[int, object],
    read: Collection[int],
    is_dated: Callable[[int], bool] = lambda _: False,
) -> None:
    """Where the rows of one flow or product are for several times or variants. `owners` are by row."""
    cells, settled = dict(table.rows), {*read, *filtered_columns(table)}
    for column, heading in enumerate(table.headings):
        if column in settled or not (is_dated(column) or _VARIANT.search(spaced(heading.text))):
            continue
        texts = {
            (owner, text_of(cells[row][column]))
            for row, owner in owners.items()
            if not is_blank(cells[row][column])
        }
        if len(texts) > len({owner for owner, _ in texts}):
            choices = conditions(table, column, table.rows)[:MOST_CHOICES]
            table.reading.ask(
                f"{table.place}it has rows for each {shown(heading.text)}, which may not add up. Keep one, as in "
                f"--where {shown(choices[0])}, or repeat that for all that do.",
                "where",
                choices,
                old="" if is_dated(column) else f"the rows of {table.sheet.path.name} add up",
            )
            return
