"""Finished cases, in an SQLite file. Its transactions keep it whole through crashes and concurrent runs."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lpagv.errors import InputError
from lpagv.formats import check_format
from lpagv.tables import Json

FORMAT = 1
FILE_NAME = "cases.sqlite"


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def get(self, key: str) -> Json | None:
        found = self._connection.execute("SELECT result FROM cases WHERE key = ?", [key]).fetchone()
        return json.loads(found[0]) if found else None

    def put(self, key: str, result: Json) -> None:
        self._connection.execute(  # not an upsert, which older systems' SQLite lacks
            "INSERT OR REPLACE INTO cases SELECT :key, :final, :result "
            "WHERE NOT EXISTS (SELECT 1 FROM cases WHERE key = :key AND final)",
            {"key": key, "final": result["final"] and "limits" not in result, "result": json.dumps(result)},
        )

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Keep other runs on this folder waiting."""
        self._connection.execute("BEGIN IMMEDIATE")
        try:
            yield
        finally:
            self._connection.execute("ROLLBACK")


def _spare_foreign_database(connection: sqlite3.Connection, path: Path) -> None:
    has_tables = connection.execute("SELECT 1 FROM sqlite_master").fetchone()
    columns = {row[1] for row in connection.execute("PRAGMA table_info(cases)")}
    if has_tables and not {"key", "final", "result"} <= columns:
        raise InputError(
            f"{path}: this database is not of lpagv, and is left as it is. Choose another --out."
        )


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    _spare_foreign_database(connection, path)
    if version := connection.execute("PRAGMA user_version").fetchone()[0]:
        check_format({"format": version}, path, FORMAT)
    else:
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
