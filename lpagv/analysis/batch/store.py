"""Finished cases, in an SQLite file. Its transactions keep it whole through crashes and concurrent runs."""

import json
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lpagv.errors import InputError
from lpagv.formats import check_format
from lpagv.tables import Json

FORMAT = 1
FILE_NAME = "cases.sqlite"
BUSY_SECONDS = 30  # for another run to let the journal be changed
_LOCAL_FILE_SYSTEMS = {
    *("bcachefs", "btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"),
    *("apfs", "hfs", "ufs", "ntfs", "ntfs3", "refs"),
}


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


def _is_local(folder: Path) -> bool:
    """Whether the folder is known to be on a disk of this machine."""
    import psutil

    try:
        mounts = psutil.disk_partitions(all=os.name != "nt")  # on Windows, this leaves out network drives
    except OSError:
        return False
    kinds = {Path(mount.mountpoint): mount.fstype.lower() for mount in mounts}
    folder = folder.resolve()
    return next((kinds[at] for at in (folder, *folder.parents) if at in kinds), "") in _LOCAL_FILE_SYSTEMS


def _spare_foreign_database(connection: sqlite3.Connection, path: Path) -> None:
    has_tables = connection.execute("SELECT 1 FROM sqlite_master").fetchone()
    columns = {row[1] for row in connection.execute("PRAGMA table_info(cases)")}
    if has_tables and not {"key", "final", "result"} <= columns:
        raise InputError(
            f"{path}: this database is not of lpagv, and is left as it is. Choose another --out."
        )


def _set_journal(path: Path, wal: bool) -> None:
    with closing(sqlite3.connect(path, timeout=0.2, isolation_level=None)) as connection:
        if not wal:  # lets SQLite take in a log that was left behind, without shared memory
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        _spare_foreign_database(connection, path)
        check_format({"format": version or FORMAT}, path, FORMAT)
        connection.execute(f"PRAGMA journal_mode = {'WAL' if wal else 'DELETE'}")
        connection.execute("PRAGMA user_version")  # a missing shared memory shows only at the next read


def _choose_journal(path: Path) -> None:
    """A write-ahead log is quicker, but needs memory that all runs share. A network folder cannot give that."""
    wal, deadline = _is_local(path.parent), time.monotonic() + BUSY_SECONDS
    while True:  # SQLite's own waiting does not cover a change of journal mode
        try:
            return _set_journal(path, wal)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                if not wal:
                    raise
                wal = False
            elif time.monotonic() > deadline:
                raise InputError(
                    f"{path} is locked by another program. Let that finish, or choose another --out."
                ) from error
            time.sleep(0.05)


def _prepare(connection: sqlite3.Connection) -> None:
    if not connection.execute("PRAGMA user_version").fetchone()[0]:
        connection.execute(
            "CREATE TABLE IF NOT EXISTS cases (key TEXT PRIMARY KEY, final INTEGER, result TEXT)"
        )
        connection.execute(f"PRAGMA user_version = {FORMAT}")
    if connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal":
        connection.execute("PRAGMA synchronous = NORMAL")  # safe through a power cut only with this journal


@contextmanager
def opened(folder: Path) -> Iterator[Store]:
    path = folder / FILE_NAME
    try:
        _choose_journal(path)
        with closing(sqlite3.connect(path, timeout=3600, isolation_level=None)) as connection:
            _prepare(connection)
            yield Store(connection)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: the stored cases cannot be used ({error}). Check the disk, or choose another --out."
        ) from error
