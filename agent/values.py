"""Where an agent's own value comes from, and where the agreed one goes."""

import asyncio
import os
import signal
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL, PIPE

from ..defence.agent import LARGEST_VALUE
from ..formats.parsing.text import read_text
from ..monitor.errors import InputError
from ..monitor.limits import Limits

_MOST_BYTES = 4096


@dataclass(frozen=True)
class Endpoint:
    """A file, a command or an MQTT topic that gives or takes one number as text."""

    file: Path | None = None
    command: Sequence[str] = ()
    topic: str | None = None

    async def read(self, seconds: float) -> float:
        """From the file or the command. Raises `InputError` or `OSError`."""
        if not self.file:
            return parse_value(await _run(self.command, None, seconds), self.command[0])
        if not self.file.is_file():
            raise InputError(f"{self.file}: no such regular file")
        return parse_value(read_text(self.file, Limits(unpacked_bytes=_MOST_BYTES)), str(self.file))

    async def write(self, value: float, seconds: float) -> None:
        """To the file, and to the command's standard input."""
        if self.file:
            replace_file(self.file, f"{value}\n")
        if self.command:
            await _run(self.command, f"{value}\n", seconds)


def parse_value(text: str, origin: str) -> float:
    with suppress(ValueError):
        if abs(value := float(text)) <= LARGEST_VALUE:
            return value
    raise InputError(f"{origin}: expected one finite number, not {text.strip()[:40]!r}")


def replace_file(path: Path, text: str) -> None:
    """A reader sees the old text or the new, never a part."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a regular file")
    path = path.resolve()
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


async def _run(command: Sequence[str], given: str | None, seconds: float) -> str:
    """What `command` prints; or nothing, if it is `given` some input."""
    reading, writing = os.pipe()
    os.write(writing, (given or "").encode())
    os.close(writing)
    try:
        process = await asyncio.create_subprocess_exec(
            *command, stdin=reading, stdout=DEVNULL if given else PIPE, start_new_session=True
        )
    finally:
        os.close(reading)
    printed, finished = b"", False
    try:
        async with asyncio.timeout(seconds):
            while process.stdout and (more := await process.stdout.read(_MOST_BYTES)):
                if len(printed := printed + more) > _MOST_BYTES:
                    raise InputError(f"{command[0]}: printed far more than one number")
            status = await process.wait()
        finished = True
    except TimeoutError:
        raise InputError(f"{command[0]}: did not end within {seconds:g} s") from None
    finally:
        if not finished:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            # The pipe closes only once it has been read to its end.
            with suppress(TimeoutError):
                await asyncio.wait_for(process.communicate(), 1)
    if status:
        raise InputError(f"{command[0]}: exit status {status}")
    return printed.decode("utf-8-sig", "replace")
