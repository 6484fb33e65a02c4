"""A URL in the place of an input file."""

import asyncio
import functools
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PosixPath
from typing import Any
from urllib.parse import urlsplit

from pydantic import ValidationError

from ...config.load import load_config
from ...config.sources import SourceSettings, is_url, masked
from ...formats.parsing.source import located
from ...monitor.errors import InputError

_INPUTS = ("file", "source", "placements", "candidates")
"""The commands' parameters that name an input."""
_SECONDS = 120


class Download(PosixPath):
    """A local copy that goes by its URL in messages, with any secret in it masked."""

    url: str | None = None
    copy_at: str | None = None

    def __str__(self) -> str:
        return self.url or super().__str__()

    def __fspath__(self) -> str:
        return self.copy_at or super().__str__()


def accepting_urls(command: Callable[..., Any], arguments: list[str]) -> Callable[..., Any]:
    """`command`, with each input that was given as a URL downloaded first."""
    # By the time that a command has a URL, it has been made a path, and has lost slashes.
    words = [word.partition("=")[2] if word.startswith("--") else word for word in arguments]
    urls = {Path(word): word for word in words if is_url(word)}

    @functools.wraps(command)
    def run(**values: Any) -> Any:
        with ExitStack() as stack:
            for name in _INPUTS:
                given = values.get(name)
                if isinstance(given, str | Path) and (url := urls.get(Path(given))):
                    values[name] = stack.enter_context(_downloaded(url, values.get("config_file")))
            return command(**values)

    return run


@contextmanager
def _downloaded(url: str, config_file: Path | None) -> Iterator[Download]:
    """A source of the configuration with the same URL lends its login, headers and TLS."""
    from ...daemon.sources.web import WebFetcher

    config = load_config(config_file)
    with located(masked(url)):
        source = next((source for source in config.sources if source.url == url), None)
        try:
            source = source or SourceSettings(url=url, timeout_seconds=_SECONDS)
        except ValidationError:
            raise InputError("not a valid URL") from None
        fetcher = WebFetcher(source, config.limits.unpacked_bytes, "unpacked_bytes")
        try:
            content = asyncio.run(asyncio.wait_for(fetcher.fetch(), source.timeout_seconds))
        except TimeoutError:
            raise InputError(f"no whole answer within {source.timeout_seconds:g} s") from None
    with tempfile.TemporaryDirectory(prefix="brinkwatch-") as folder:
        copy = Path(folder, "download").with_suffix(Path(urlsplit(url).path).suffix[:10])
        copy.write_bytes(content)
        download = Download(copy)
        download.url, download.copy_at = masked(url), str(copy)
        yield download
