"""What a device remembers across restarts: its tasks, and its one report for each window.

It is SQLite, for transactions and locks between processes. It never holds a value, and
holds a ciphertext only until the server has answered for it.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple
from itertools import starmap
from pathlib import Path

from augshuffle.errors import AugshuffleError, InputError
from augshuffle.reports import Report

_WINDOWS_KEPT = 1000
"""Counted and not timed, so that a wrong clock cannot make the device forget."""
_FORMAT = 1
"""The file's user_version."""
_SETTINGS = "PRAGMA secure_delete = ON; PRAGMA synchronous = EXTRA;"
_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS tasks (id BLOB PRIMARY KEY, file BLOB);
CREATE TABLE IF NOT EXISTS reports (
    task_id BLOB, window_start INTEGER, ciphertext BLOB, UNIQUE (task_id, window_start)
);
PRAGMA user_version = {_FORMAT};
COMMIT;
"""


class Outbox:
    """Threads and processes may share the folder."""

    def __init__(self, folder: Path, pinned_id: bytes) -> None:
        self._path = folder / "client.sqlite"
        self._pinned_id = pinned_id

    def task_file(self) -> bytes | None:
        with self._transaction() as db:
            row = db.execute("SELECT file FROM tasks WHERE id = ?", (self._pinned_id,)).fetchone()
        return bytes(row[0]) if row else None

    def keep_task_file(self, file: bytes) -> None:
        with self._transaction() as db:
            db.execute("INSERT OR REPLACE INTO tasks VALUES (?, ?)", (self._pinned_id, file))

    def add(self, reports: Sequence[Report]) -> bool:
        """Takes a window's reports together. False if it has had its reports.

        Of racing callers, one is told True.
        """
        with self._transaction() as db:
            added = db.executemany(
                "INSERT OR IGNORE INTO reports VALUES (?, ?, ?)", map(astuple, reports)
            ).rowcount
            db.executemany(
                "DELETE FROM reports WHERE rowid IN (SELECT rowid FROM reports "
                "WHERE task_id = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
                [(report.task_id, _WINDOWS_KEPT) for report in reports],
            )
        return bool(added)

    def unsent(self, task_ids: Sequence[bytes]) -> dict[int, list[Report]]:
        """These tasks' reports by window, the oldest first."""
        with self._transaction() as db:
            rows = db.execute(
                "SELECT task_id, window_start, ciphertext FROM reports "
                "WHERE ciphertext IS NOT NULL ORDER BY window_start, rowid"
            ).fetchall()
        by_window: dict[int, list[Report]] = {}
        for report in starmap(Report, rows):
            if report.task_id in task_ids:
                by_window.setdefault(report.window_start, []).append(report)
        return by_window

    def settle(self, reports: Sequence[Report]) -> None:
        """Forgets the ciphertexts, and remembers that the window has had its reports."""
        with self._transaction() as db:
            db.executemany(
                "UPDATE reports SET ciphertext = NULL WHERE task_id = ? AND window_start = ?",
                [(report.task_id, report.window_start) for report in reports],
            )

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
            if not self._path.exists():
                self._path.touch(0o600)
            with closing(sqlite3.connect(self._path, timeout=30)) as db, db:
                self._prepare(db)
                yield db
        except (OSError, sqlite3.Error) as error:
            raise AugshuffleError(
                f"Cannot use the client's state in {self._path}: {error}.",
                "Without it a window could get two reports. Mend it, or give another folder.",
            ) from None

    def _prepare(self, db: sqlite3.Connection) -> None:
        [version] = db.execute("PRAGMA user_version").fetchone()
        if version > _FORMAT:
            raise InputError(
                f"{self._path} has format {version}, and this release reads format {_FORMAT}.",
                "Upgrade augshuffle.",
            )
        db.executescript(_SETTINGS if version else _SETTINGS + _TABLES)
