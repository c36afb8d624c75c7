"""Every finished simulation of a run, in SQLite, which survives a kill in mid-write.

docs/results.md gives the layout. Journals written today must open in every later version.
"""

import io
import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reservoir_opt.errors import InputError
from simulators.model import Floats, Production

FORMAT = 1

_TABLES = (
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value)",
    """CREATE TABLE simulations (
        plan INTEGER NOT NULL, realization INTEGER NOT NULL, phase TEXT NOT NULL,
        seconds REAL NOT NULL, x BLOB NOT NULL, figures BLOB, cause TEXT, log TEXT,
        UNIQUE (plan, realization))""",
    """CREATE TABLE series (
        plan INTEGER NOT NULL, realization INTEGER NOT NULL, arrays BLOB NOT NULL,
        PRIMARY KEY (plan, realization))""",
)
_SERIES = ("oil", "water_produced", "water_injected", "bhp", "gas", "water_saturation")
_PAGE = 200  # rows read at a time, so that a reader never holds up the run


@dataclass(frozen=True, eq=False)
class Entry:
    """One simulation."""

    plan: int  # the place of its plan in the order asked, from 0
    realization: int
    phase: str
    seconds: float  # of the run, when it finished
    x: Floats
    figures: Floats | None  # as in `valuation`; None for a failure
    cause: str | None = None
    log: str | None = None  # path within the run folder

    def simulation(self, realizations: int) -> int:
        """Its number from 1, which does not depend on which worker finished first."""
        return self.plan * realizations + self.realization + 1


class Journal:
    """Safe to use from several threads. With no path, it lasts until it is closed."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.folder = path.parent if path else None
        self._lock = threading.RLock()
        self._last_x: Floats | None = None
        self._last_figures: Floats | None = None
        self._write_ahead = False
        with self._explained():
            self._db = sqlite3.connect(
                path or "", timeout=60, isolation_level=None, check_same_thread=False
            )
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            self._db.close()
            raise InputError(
                f"{path} has format {version}, and this version of reservoir-opt reads up to "
                f"{FORMAT}. Upgrade reservoir-opt."
            )
        self.is_blank = version == 0

    def begin(self, **facts: Any) -> None:
        """Set up a blank journal, wholly or not at all."""
        with self._transaction():
            for table in _TABLES:
                self._db.execute(table)
            self._db.execute(f"PRAGMA user_version = {FORMAT}")
            self._set(facts)
        self.is_blank = False

    def write_ahead(self) -> None:
        """Commit without waiting for the disk, for simulations quicker than that wait.

        A kill still loses nothing. A power cut may lose the last few megabytes.
        """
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
        """Each is bytes, or anything that JSON holds."""
        with self._transaction():
            self._set(facts)

    def add(self, entry: Entry, series: Production | None = None) -> None:
        arrays = None if series is None else _pack(series)
        with self._lock:
            x = _changes(entry.x, self._last_x)
            figures = None if entry.figures is None else _changes(entry.figures, self._last_figures)
            place = (entry.plan, entry.realization)
            with self._transaction():
                self._db.execute(
                    "INSERT INTO simulations VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                    (*place, entry.phase, entry.seconds, x, figures, entry.cause, entry.log),
                )
                if arrays is not None:
                    self._db.execute("INSERT INTO series VALUES (?, ?, ?)", (*place, arrays))
            self._last_x = entry.x
            if entry.figures is not None:
                self._last_figures = entry.figures

    def entries(self) -> Iterator[Entry]:
        """In the order finished."""
        query = f"rowid, * FROM simulations WHERE rowid > ? ORDER BY rowid LIMIT {_PAGE}"
        x = figures = None
        position = 0
        while rows := self._select(query, position):
            position = rows[-1][0]
            for _, plan, realization, phase, seconds, x_blob, figures_blob, cause, log in rows:
                x = _changed(x, x_blob)
                if figures_blob is not None:
                    figures = _changed(figures, figures_blob)
                result = None if figures_blob is None else figures
                yield Entry(plan, realization, phase, seconds, x, result, cause, log)

    def count(self) -> int:
        return 0 if self.is_blank else self._select("count(*) FROM simulations")[0][0]

    def plans_begun(self) -> int:
        """Up to the last plan with a result, including any before it that were in flight."""
        return self._select("coalesce(max(plan) + 1, 0) FROM simulations")[0][0]

    def seconds(self) -> float:
        """How long the run has worked, over all its sessions."""
        last = self._select("seconds FROM simulations ORDER BY rowid DESC LIMIT 1")
        return max(self.fact("seconds", 0.0), last[0][0] if last else 0.0)

    def series(self, plan: int) -> tuple[Production, ...]:
        """By realization, as far as they were kept."""
        rows = self._select("arrays FROM series WHERE plan = ? ORDER BY realization", plan)
        return tuple(_unpack(arrays) for (arrays,) in rows)

    def keep_series(self, plan: int, by_realization: dict[int, Production]) -> None:
        rows = [(plan, index, _pack(series)) for index, series in by_realization.items()]
        with self._transaction():
            self._db.executemany("INSERT OR REPLACE INTO series VALUES (?, ?, ?)", rows)

    def drop_series(self, plan: int) -> None:
        with self._transaction():
            self._db.execute("DELETE FROM series WHERE plan = ?", (plan,))

    def _set(self, facts: dict[str, Any]) -> None:
        rows = [(k, v if isinstance(v, bytes) else json.dumps(v)) for k, v in facts.items()]
        self._db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows)

    def _select(self, query: str, *values: object) -> list[Any]:
        with self._lock, self._explained():
            return self._db.execute(f"SELECT {query}", values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._lock, self._explained(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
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


def _changes(values: Floats, before: Floats | None) -> bytes:
    """Most of a field is as in the row before, so store a count, a mask and what differs."""
    differs = np.ones(values.size, dtype=bool)
    if before is not None:
        differs = values.view(np.uint64) != before.view(np.uint64)
    size = values.size.to_bytes(4, "little")
    return size + np.packbits(differs).tobytes() + values[differs].astype("<f8").tobytes()


def _changed(before: Floats | None, blob: bytes) -> Floats:
    size = int.from_bytes(blob[:4], "little")
    mask = np.frombuffer(blob, np.uint8, count=(size + 7) // 8, offset=4)
    values = np.empty(size) if before is None else before.copy()
    values[np.unpackbits(mask, count=size).view(bool)] = np.frombuffer(blob[4 + mask.size :], "<f8")
    return values


def _pack(production: Production) -> bytes:
    arrays = {name: getattr(production, name) for name in _SERIES}
    arrays["warnings"] = np.array(production.warnings, dtype=str)
    buffer = io.BytesIO()
    np.savez(buffer, **{name: array for name, array in arrays.items() if array is not None})
    return buffer.getvalue()


def _unpack(blob: bytes) -> Production:
    with np.load(io.BytesIO(blob)) as stored:
        arrays = {name: stored[name] for name in _SERIES if name in stored}
        return Production(**arrays, warnings=tuple(stored["warnings"].tolist()))
