"""Appends to a recording, and rotates it."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import structlog

from ...formats.recording import Header, header_line, is_recording
from ...monitor.errors import InputError
from ..status import Status

log = structlog.get_logger()

_RETRY_SECONDS = 5


class Recorder:
    """`header(continues)` describes the state machine as it stands between two steps."""

    def __init__(self, path: Path, status: Status, header: Callable[[bool], Header]) -> None:
        self._path = path
        self._status = status
        self._header = header
        self._file: int | None = None
        self._room = 0
        self._retry_at = 0.0

    @property
    def will_start_anew(self) -> bool:
        """Whether the next `write` may be slow."""
        return self._room <= 0 and time.monotonic() >= self._retry_at

    def open(self) -> None:
        """Raises `InputError` rather than append to a file that is something else."""
        path = self._path
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                if file.read(1) != b"{" or not is_recording(path):
                    raise InputError(f"{path}: not a plain recording, so it is left as it is")
        self._start(continues=False)

    def write(self, lines: list[bytes], new_rules: bool = False) -> None:
        """Append whole steps. After a failure the recording resumes later, from a new header."""
        try:
            if self._file is None:
                if self.will_start_anew:
                    self._start(continues=False)
                return
            full = self._room <= 0
            self._append(b"".join(lines))
            if full and self._path.is_file():
                self._rotate()
            if full or new_rules:
                self._start(continues=not new_rules)
        except OSError as error:
            if self._status.recorder_working:
                log.error("cannot record; monitoring goes on", cause=str(error))
            self._status.recorder_working = False
            self._retry_at, self._room = time.monotonic() + _RETRY_SECONDS, 0
            self.close()

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None

    def _start(self, continues: bool) -> None:
        self.close()
        self._file = os.open(self._path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o600)
        size = os.fstat(self._file).st_size
        torn = size and os.pread(self._file, 1, size - 1) != b"\n"
        self._append((b"\n" if torn else b"") + header_line(self._header(continues)))
        # Headers do not count, or a network larger than the limit would rotate at every step.
        self._room = self._status.config.state.recording_bytes - size
        self._status.recorder_working = True

    def _append(self, content: bytes) -> None:
        assert self._file is not None
        self._room -= len(content)
        rest = memoryview(content)
        while rest:
            rest = rest[os.write(self._file, rest) :]

    def _rotate(self) -> None:
        for age in range(self._status.config.state.recordings_kept - 1, 0, -1):
            with suppress(FileNotFoundError):
                os.replace(f"{self._path}.{age}", f"{self._path}.{age + 1}")
        os.replace(self._path, f"{self._path}.1")
