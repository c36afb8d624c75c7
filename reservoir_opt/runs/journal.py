"""Every finished simulation of a run, in SQLite, which survives a kill in mid-write.

docs/run-files.md gives the layout. Journals written today must open in every later version.
"""

import json
import re
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from reservoir_opt.errors import InputError, require_known_format
from reservoir_opt.evaluation.record import Entry
from reservoir_opt.runs.facts import Facts
from reservoir_opt.runs.file_system import holds_write_ahead_log
from reservoir_opt.runs.journal_rows import (
    ADDED_COLUMNS,
    COLUMNS,
    Reader,
    Writer,
    pack_series,
    unpack_series,
)
from simulators.model import Production

FORMAT = 2

_FORMAT_1_TABLES = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value)",
    """CREATE TABLE simulations (
        plan INTEGER NOT NULL, realization INTEGER NOT NULL, phase TEXT NOT NULL,
        seconds REAL NOT NULL, x BLOB NOT NULL, figures BLOB, cause TEXT, log TEXT,
        UNIQUE (plan, realization))""",
    """CREATE TABLE series (
        plan INTEGER NOT NULL, realization INTEGER NOT NULL, arrays BLOB NOT NULL,
        PRIMARY KEY (plan, realization))""",
)
_INSERT = f"INSERT INTO simulations VALUES ({', '.join(f':{name}' for name in COLUMNS)})"
_PAGE = 200  # rows read at a time, so that a reader never holds up the run


class Journal(Facts):
    """Safe to use from several threads. With no path, it lasts until it is closed."""

    def __init__(self, path: Path | None = None, *, read_only: bool = False) -> None:
        self.path = path
        self.folder = path.parent if path else None
        self._lock = threading.RLock()
        self._writer = Writer()
        self._write_ahead = False
        name = str(path or "")
        if path and read_only:  # SQLite takes a Windows share's server only as part of the path
            name = re.sub("^file://(?!/)", "file:////", path.absolute().as_uri()) + "?mode=ro"
        with self._explained():
            self._db = sqlite3.connect(
                name, timeout=60, isolation_level=None, check_same_thread=False, uri=read_only
            )
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            self._db.close()
            require_known_format(path or Path(), version, FORMAT)
        self._format = version

    @property
    def is_blank(self) -> bool:
        return self._format == 0

    def begin(self) -> None:
        """Set up a blank journal."""
        with self.transaction():
            for table in _FORMAT_1_TABLES:
                self._db.execute(table)
            self._upgrade()
        self._format = FORMAT

    def _upgrade(self) -> None:
        for column in ADDED_COLUMNS:
            self._db.execute(f"ALTER TABLE simulations ADD COLUMN {column}")
        self._db.execute(f"PRAGMA user_version = {FORMAT}")

    def write_ahead(self) -> None:
        """Commit without waiting for the disk, for simulations quicker than that wait.

        A kill still loses nothing. A power cut may lose the last few megabytes. Where the file
        system cannot hold a write-ahead log, each commit waits as usual.
        """
        if self.folder and holds_write_ahead_log(self.folder):
            with self._lock, self._explained():
                self._db.execute("PRAGMA journal_mode = WAL")
                self._db.execute("PRAGMA synchronous = NORMAL")
                self._write_ahead = True

    def close(self) -> None:
        with self._lock:
            if self._write_ahead:  # back to one file, which also opens on read-only media
                with suppress(sqlite3.Error):
                    self._db.execute("PRAGMA busy_timeout = 0")
                    self._db.execute("PRAGMA journal_mode = DELETE")
            self._db.close()

    def fact(self, name: str, default: Any = None) -> Any:
        rows = self._select("value FROM facts WHERE name = ?", name)
        if not rows:
            return default
        return rows[0][0] if isinstance(rows[0][0], bytes) else json.loads(rows[0][0])

    def set_facts(self, **facts: Any) -> None:
        """Each is bytes, or anything that JSON holds, with dataclasses as tables."""
        rows = [
            (name, value if isinstance(value, bytes) else json.dumps(value, default=asdict))
            for name, value in facts.items()
        ]
        with self.transaction():
            self._db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows)

    def add(self, entry: Entry, series: Production | None = None) -> None:
        arrays = None if series is None else pack_series(series)
        with self._lock:
            row, committed = self._writer.row(entry)
            with self.transaction():
                if self._format < FORMAT:  # an old run stays as it was until it goes on
                    self._upgrade()
                self._db.execute(_INSERT, row)
                if arrays is not None:
                    place = (entry.plan, entry.realization)
                    self._db.execute("INSERT INTO series VALUES (?, ?, ?)", (*place, arrays))
            self._format = FORMAT
            committed()

    def entries(self) -> Iterator[Entry]:
        """In the order finished."""
        query = f"rowid, * FROM simulations WHERE rowid > ? ORDER BY rowid LIMIT {_PAGE}"
        reader, position = Reader(lambda: self.case), 0
        while rows := self._select(query, position):
            position = rows[-1][0]
            yield from (reader.entry(dict(zip(COLUMNS, row[1:], strict=False))) for row in rows)

    def count(self) -> int:
        return 0 if self.is_blank else self._select("count(*) FROM simulations")[0][0]

    def seconds_worked(self) -> float:
        """How long the run has worked, over all its sessions."""
        last = self._select("seconds FROM simulations ORDER BY rowid DESC LIMIT 1")
        return max(self.seconds, last[0][0] if last else 0.0)

    def series(self, plan: int) -> tuple[Production, ...]:
        """By realization, as far as they were kept."""
        rows = self._select("arrays FROM series WHERE plan = ? ORDER BY realization", plan)
        return tuple(unpack_series(arrays) for (arrays,) in rows)

    def keep_series(self, plan: int, by_realization: dict[int, Production]) -> None:
        rows = [(plan, index, pack_series(series)) for index, series in by_realization.items()]
        with self.transaction():
            self._db.executemany("INSERT OR REPLACE INTO series VALUES (?, ?, ?)", rows)

    def drop_series(self, plan: int) -> None:
        with self.transaction():
            self._db.execute("DELETE FROM series WHERE plan = ?", (plan,))

    def _select(self, query: str, *values: object) -> list[Any]:
        with self._lock, self._explained():
            return self._db.execute(f"SELECT {query}", values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """What is written within it is kept wholly or not at all."""
        with self._lock, self._explained(), ExitStack() as stack:
            if not self._db.in_transaction:
                stack.enter_context(self._db).execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise OSError(f"{self.path or 'The temporary journal'}: {error}") from error
        except sqlite3.DatabaseError as error:
            if type(error) is not sqlite3.DatabaseError:
                raise
            raise InputError(
                f"{self.path} is damaged ({error}). Restore it from a copy, or start a new run."
            ) from error
