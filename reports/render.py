"""Fills the templates. Whatever is put in one is escaped."""

import re
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..policies.analysis.findings import AXES, counted, figure
from . import assets


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        figure=figure,
        counted=counted,
        whole="{:,}".format,
        index="{:,.1f}".format,
        percent=lambda share: f"{figure(100 * share)}%",
        utc=_utc,
        with_commands=_with_commands,
    )
    environment.globals.update(AXES=AXES, assets=assets, version=version("brinkwatch"))
    return environment


def _visible(value: Any) -> Any:
    """Spell out control characters: one that turns the text round would garble its sentence."""
    if isinstance(value, str) and not isinstance(value, Markup) and not value.isprintable():
        return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in value)
    return value


def _with_commands(sentence: str) -> Markup:
    text = str(escape(_visible(sentence)))
    return Markup(re.sub(r"`((?:brinkwatch|plan) [a-z -]+)`", r"<code>\1</code>", text))


def _utc(seconds: float) -> str:
    try:
        return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"
    except (OverflowError, ValueError, OSError):  # A sender may date its updates as it likes.
        return "long ago"
