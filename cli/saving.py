"""The files that a command writes beside its output."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..formats.parsing.source import name_of
from ..monitor.errors import InputError


def check_outputs(inputs: Iterable[Path | None], *outputs: Path | None) -> None:
    """Before the work starts, refuse a path that would overwrite another or cannot be a file."""
    named = [path for path in inputs if path]
    for path in filter(None, outputs):
        if str(path).startswith("-"):
            # `--report --json` has left out the name, and `-` is not standard output here.
            raise InputError(f"{path}: expected the name of a file to write")
        if any(os.path.realpath(path) == os.path.realpath(other) for other in named):
            raise InputError(f"{path}: named twice, so it would be overwritten")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: expected a file in a folder that exists")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: cannot be written")
        named.append(path)


def subject_of(file: Path | None) -> str:
    """What a report is about. It will be passed on, so it does not show the file's folder."""
    return Path(name_of(file)).name if file else "the paper's graph"


@contextmanager
def created(path: Path) -> Iterator[TextIO]:
    """An empty text file. A full disk's error names no file, so it gets this one's name."""
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


def save(path: Path, text: str) -> None:
    with created(path) as file:
        file.write(text)
