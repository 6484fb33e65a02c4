"""Stored state: one SQLite file, written before anything is published."""

import fcntl
import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import structlog
from pydantic import TypeAdapter
from pydantic_core import to_json

from ...formats.recording import tagged, untagged
from ...monitor.errors import InputError
from ...monitor.updates import Observation
from ...policies.events import Decision
from ...policies.memory import Memory
from ..mqtt.outbox import Publication
from ..mqtt.retained import SeenPayloads
from ..status import Point, Status

log = structlog.get_logger()

# Format 2 adds fields with defaults and kinds of observation, so one reader serves both formats.
VERSION = 2
FILE_NAME = "state.sqlite"

_TABLES = (
    "checkpoint (id INTEGER PRIMARY KEY, content BLOB NOT NULL)",
    "journal (id INTEGER PRIMARY KEY, observations BLOB NOT NULL)",
    "history (id INTEGER PRIMARY KEY, point TEXT NOT NULL)",
    "events (id INTEGER PRIMARY KEY, event TEXT NOT NULL)",
)
_RETRY_SECONDS = 5
_LEAST_JOURNAL_BYTES = 2**20


@dataclass
class Checkpoint:
    """The small part of the state, written whole each time. Add fields only with defaults."""

    network: str
    at: float
    skew: float
    memory: Memory
    heard: dict[str, SeenPayloads]
    undelivered: list[Publication]


@dataclass
class Saved:
    checkpoint: Checkpoint
    observations: list[Observation]
    history: list[Point]
    events: list[Decision]


@dataclass
class Changes:
    """What is new since the last write. `observations` are tagged, and in order."""

    observations: list[bytes] = field(default_factory=list)
    point: Point | None = None
    replaces_point: bool = False
    events: list[str] = field(default_factory=list)


_CHECKPOINT = TypeAdapter(Checkpoint)
_EVENTS = TypeAdapter(list[Decision])


class Store:
    """The network is a journal of observations, rewritten short once it has doubled.

    A disk that fails never stops the daemon: it shows in `status`, and is tried again.
    """

    def __init__(self, folder: Path, status: Status) -> None:
        self._path = folder / FILE_NAME
        self._status = status
        self._lock: int | None = None
        self._database: sqlite3.Connection | None = None
        self._journal_room = 0
        self._retry_at = 0.0
        self._loaded = False

    @property
    def will_rewrite(self) -> bool:
        """Whether the next `save` may be slow."""
        due = self._database is not None or time.monotonic() >= self._retry_at
        return due and (self._database is None or self._journal_room <= 0)

    def rewrite_soon(self) -> None:
        self._journal_room = 0

    def load(self) -> Saved | None:
        """Take the folder; `InputError` if it is another daemon's, network's or release's."""
        try:
            self._take_folder()
            saved = self._read() if self._path.exists() else None
        except InputError:
            raise
        except (OSError, sqlite3.OperationalError) as error:
            self._fail(error)
            return None
        except (sqlite3.DatabaseError, ValueError, KeyError, TypeError) as error:
            try:
                self._set_aside(error)
            except OSError as failure:
                self._fail(failure)
            return None
        network = self._status.config.network
        if saved and saved.checkpoint.network != network:
            raise InputError(
                f"{self._path} holds the network {saved.checkpoint.network!r}, not {network!r}; "
                "give each network its own state.dir"
            )
        self._loaded = True
        return saved

    def save(
        self, checkpoint: Checkpoint, changes: Changes, whole: Callable[[], Iterable[Observation]]
    ) -> None:
        """Write in one transaction. `whole` gives the network, should the journal start anew."""
        rewrite = self.will_rewrite
        if self._database is None and not rewrite:
            return
        try:
            fresh = self._database is None
            database = self._database = self._database or self._open()
            # Every write survives a killed process; a decision also survives a power cut.
            if changes.events:
                database.execute("PRAGMA synchronous = FULL")
            with database:
                database.execute("BEGIN")
                if fresh:
                    # In the transaction of the content, so the version always describes it.
                    for table in _TABLES:
                        database.execute(f"CREATE TABLE IF NOT EXISTS {table}")
                    database.execute(f"PRAGMA user_version = {VERSION}")
                content = _CHECKPOINT.dump_json(checkpoint)
                database.execute("REPLACE INTO checkpoint VALUES (1, ?)", [content])
                if rewrite:
                    self._rewrite_journal(database, whole())
                elif changes.observations:
                    self._journal_room -= _append(database, changes.observations)
                if fresh:
                    self._rewrite_history(database)
                else:
                    self._extend_history(database, changes)
            if changes.events:
                database.execute("PRAGMA synchronous = NORMAL")
        except (OSError, sqlite3.Error, InputError) as error:
            self._fail(error)
            if type(error) is sqlite3.DatabaseError:
                with suppress(OSError):
                    self._set_aside(error)
            return
        if not self._status.store_working:
            log.info("the state is being stored again")
            self._status.store_working = True

    def close(self) -> None:
        if self._database:
            self._database.close()
        if self._lock is not None:
            os.close(self._lock)
        self._database = self._lock = None

    def _take_folder(self) -> None:
        if self._lock is not None:
            return
        folder = self._path.parent
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            raise InputError(
                f"{folder} is in use by another brinkwatch; give each daemon its own state.dir"
            ) from None
        self._lock = lock

    def _read(self) -> Saved | None:
        address = f"{self._path.resolve().as_uri()}?mode=ro"
        try:
            return self._read_from(address)
        except sqlite3.OperationalError:
            # On a read-only disk SQLite cannot make the files that it shares a log through.
            return self._read_from(f"{address}&immutable=1")

    def _read_from(self, address: str) -> Saved | None:
        with closing(sqlite3.connect(address, uri=True)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise InputError(
                    f"{self._path} has state format {version}, newer than this release's "
                    f"{VERSION}; upgrade brinkwatch or use another state.dir"
                )
            (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict)
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                return None
            try:
                return _parse(database)
            except (InputError, sqlite3.OperationalError) as error:
                raise sqlite3.DatabaseError(str(error)) from None

    def _set_aside(self, cause: Exception) -> None:
        target = self._path.with_name(f"damaged-{time.time_ns()}-{FILE_NAME}")
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                os.rename(f"{self._path}{suffix}", f"{target}{suffix}")
        self._loaded = True
        self._status.counts.stores_set_aside += 1
        log.error(
            "the stored state is unusable and was set aside", to=str(target), cause=str(cause)
        )

    def _open(self) -> sqlite3.Connection:
        self._take_folder()
        if not self._loaded and self._path.exists():
            # It could not be read at the start, so what it holds must not be written over.
            self._set_aside(OSError("it was unreadable when the daemon started"))
        self._loaded = True
        database = sqlite3.connect(self._path, 0.1, isolation_level=None, check_same_thread=False)
        try:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
        except sqlite3.Error:
            database.close()
            raise
        return database

    def _rewrite_journal(
        self, database: sqlite3.Connection, observations: Iterable[Observation]
    ) -> None:
        database.execute("DELETE FROM journal")
        written = _append(database, [tagged(observation) for observation in observations])
        self._journal_room = max(written, _LEAST_JOURNAL_BYTES)

    def _rewrite_history(self, database: sqlite3.Connection) -> None:
        for table, rows in (("history", self._status.history), ("events", self._status.events)):
            database.execute(f"DELETE FROM {table}")
            content = [[to_json(row).decode()] for row in list(rows)]
            database.executemany(f"INSERT INTO {table} VALUES (NULL, ?)", content)

    def _extend_history(self, database: sqlite3.Connection, changes: Changes) -> None:
        points = [json.dumps(changes.point)] if changes.point else []
        if changes.replaces_point:
            latest = "UPDATE history SET point = ? WHERE id = (SELECT max(id) FROM history)"
            database.execute(latest, [points.pop()])
        for table, rows in (("history", points), ("events", changes.events)):
            for row in rows:
                last = database.execute(f"INSERT INTO {table} VALUES (NULL, ?)", [row]).lastrowid
                oldest = (last or 0) - self._status.config.state.history
                database.execute(f"DELETE FROM {table} WHERE id <= ?", [oldest])

    def _fail(self, error: Exception) -> None:
        if self._status.store_working:
            log.error(
                "cannot store the state; monitoring goes on", path=str(self._path), cause=str(error)
            )
        self._status.store_working = False
        self._status.counts.store_failures += 1
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        if self._database:
            self._database.close()
            self._database = None


def _append(database: sqlite3.Connection, observations: list[bytes]) -> int:
    content = b"[%b]" % b",".join(observations)
    database.execute("INSERT INTO journal VALUES (NULL, ?)", [content])
    return len(content)


def _parse(database: sqlite3.Connection) -> Saved | None:
    def rows(table: str) -> list[Any]:
        return [
            json.loads(row) for _, row in database.execute(f"SELECT * FROM {table} ORDER BY id")
        ]

    if not (checkpoints := rows("checkpoint")):
        return None
    return Saved(
        _CHECKPOINT.validate_python(checkpoints[0]),
        [untagged(observation) for batch in rows("journal") for observation in batch],
        [Point(*point) for point in rows("history")],
        _EVENTS.validate_python(rows("events")),
    )
