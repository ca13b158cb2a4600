"""Finished cases, in an SQLite file. Its transactions keep it whole through crashes and concurrent runs."""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lpagv.errors import InputError
from lpagv.readers.document import check_format
from lpagv.tables import Row

FORMAT = 1
FILE_NAME = "cases.sqlite"


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def get(self, key: str) -> Row | None:
        found = self._connection.execute("SELECT result FROM cases WHERE key = ?", [key]).fetchone()
        return json.loads(found[0]) if found else None

    def put(self, key: str, result: Row) -> None:
        self._connection.execute(
            "INSERT INTO cases VALUES (?, ?, ?) "
            "ON CONFLICT DO UPDATE SET final = excluded.final, result = excluded.result WHERE NOT final",
            [key, result["final"] and "limits" not in result, json.dumps(result)],
        )

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Keep other runs on this folder waiting."""
        self._connection.execute("BEGIN IMMEDIATE")
        try:
            yield
        finally:
            self._connection.execute("ROLLBACK")


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    check_format({"format": version or FORMAT}, path, FORMAT)
    for tries_left in reversed(range(100)):  # SQLite's own waiting does not cover a change of journal mode
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if not tries_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = NORMAL")
    if not version:
        connection.execute(
            "CREATE TABLE IF NOT EXISTS cases (key TEXT PRIMARY KEY, final INTEGER, result TEXT)"
        )
        connection.execute(f"PRAGMA user_version = {FORMAT}")


@contextmanager
def opened(folder: Path) -> Iterator[Store]:
    path = folder / FILE_NAME
    try:
        with closing(sqlite3.connect(path, timeout=3600, isolation_level=None)) as connection:
            _prepare(connection, path)
            yield Store(connection)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: the stored cases cannot be used ({error}). Check the disk, or choose another --out."
        ) from error
