"""A child process that runs calls for us, is replaced if it dies, and dies with us.

multiprocessing's pools cannot stop a running call, and their workers outlive a killed parent.
"""

import asyncio
import fcntl
import io
import os
import pickle
import queue
import struct
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from ...monitor.errors import InputError

Result = TypeVar("Result")

_LENGTH = struct.Struct("!Q")
_TRIES = 3
_PIECE_BYTES = 2**18


class WorkerError(Exception):
    """The call raised something unexpected, or kept killing the process."""


class Worker:
    """Starts at its first call. Calls run one at a time; `on_death` hears of each loss."""

    def __init__(self, on_death: Callable[[], None], niceness: int = 0) -> None:
        self._on_death = on_death
        self._niceness = niceness
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()

    async def call(
        self, function: Callable[..., Result], *arguments: Any, seconds: float | None = None
    ) -> Result:
        """Run a module-level function there, within `seconds`. `InputError` passes through."""
        request = await asyncio.to_thread(_pickled, (function, arguments))
        async with self._turn:
            for _ in range(_TRIES):
                try:
                    async with asyncio.timeout(seconds):
                        reply = await self._exchange(request)
                    break
                except TimeoutError:
                    await self.stop()
                    raise WorkerError(f"{function.__name__} took over {seconds:g} s") from None
                except (EOFError, OSError):
                    await self.stop()
                    self._on_death()
                except asyncio.CancelledError:
                    await self.stop()
                    raise
            else:
                raise WorkerError(f"the worker died {_TRIES} times in {function.__name__}")
        result, failure = await asyncio.to_thread(pickle.load, _Pieces(reply))
        if failure:
            raise failure if isinstance(failure, InputError) else WorkerError(failure)
        return result

    async def ended(self) -> None:
        """Wait until the process is gone."""
        if self._process:
            await self._process.wait()

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _exchange(self, request: bytes) -> bytearray:
        if self._process is None:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", __name__, str(self._niceness)),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"},
                # Ctrl-C is ours to handle: we stop the workers when their turn comes.
                process_group=0,
            )
        writer, reader = self._process.stdin, self._process.stdout
        assert writer and reader
        writer.write(_LENGTH.pack(len(request)))
        for start in range(0, len(request), _PIECE_BYTES):
            writer.write(request[start : start + _PIECE_BYTES])
            await writer.drain()
        (length,) = _LENGTH.unpack(await reader.readexactly(_LENGTH.size))
        reply = bytearray()
        while len(reply) < length:
            reply += await reader.readexactly(min(_PIECE_BYTES, length - len(reply)))
        return reply


class _Pieces(io.BytesIO):
    """Pickle holds the interpreter's lock throughout, and so stops the event loop from a thread.

    It calls these for each 64 kB, and code in Python lets other threads run.
    """

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size)

    def write(self, piece: Any) -> int:
        return super().write(piece)


def _pickled(content: object) -> bytes:
    pickle.dump(content, pieces := _Pieces())
    return pieces.getvalue()


def _read_requests(requests: queue.SimpleQueue[bytes]) -> None:
    while header := sys.stdin.buffer.read(_LENGTH.size):
        requests.put(sys.stdin.buffer.read(_LENGTH.unpack(header)[0]))
    # The pipe closes when the daemon ends, however it ends.
    os._exit(0)


def _serve() -> None:
    os.nice(int(sys.argv[1]))
    # Whatever a library prints must not land among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # A large graph then passes in one turn of the daemon's loop, not one for each 64 kB.
    with suppress(AttributeError, OSError):
        for pipe in (sys.stdin, replies):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4 * _PIECE_BYTES)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(requests,), daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(requests.get())
            reply = pickle.dumps((function(*arguments), None))
        except InputError as error:
            reply = pickle.dumps((None, error))
        except Exception:
            reply = pickle.dumps((None, traceback.format_exc()))
        try:
            replies.write(_LENGTH.pack(len(reply)))
            replies.write(reply)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    _serve()
