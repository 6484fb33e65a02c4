"""The configuration written out as TOML, each key under its description."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from .load import Config
from .sources import SourceSettings

_PREAMBLE = """\
# brinkwatch's configuration. Every key has a default, so keep only those that you change.
# The environment overrides this file: mqtt.url is BRINKWATCH_MQTT__URL.
"""
_PARTITIONS = "A file that names any partition replaces all five of the paper's."


def as_toml(config: Config, commented: bool) -> str:
    """Passwords come out masked."""
    lines = [_PREAMBLE] if commented else []
    lines += _table(config, config.model_dump(mode="json"), (), commented)
    return "\n".join(lines) + "\n"


def _table(
    section: BaseModel, values: dict[str, Any], path: tuple[str, ...], commented: bool
) -> Iterator[str]:
    if path:
        yield ""
        if commented:
            yield from _comment((section.__doc__ or "").split("\n\n")[0])
        yield f"[{'.'.join(map(_key, path))}]"
    tables = []
    for name, field in type(section).model_fields.items():
        member = getattr(section, name)
        if isinstance(member, BaseModel):
            tables += _table(member, values[name], (*path, name), commented)
        elif name == "sources" and not path:
            for source in member:
                tables += _source(source)
            tables += _example_source() if commented else []
        elif name == "partitions" and not path:
            tables += ["", *_comment(_PARTITIONS)] if commented else []
            for rank, (key, partition) in enumerate(member.items()):
                tables += _table(partition, values[name][key], (name, key), commented and not rank)
        else:
            if commented:
                yield from _comment(field.description or "")
            if values[name] is not None:
                yield f"{name} = {_value(values[name])}"
            elif commented:
                yield f"# {name} = {_value(field.examples[0]) if field.examples else '…'}"
    yield from tables


def _source(source: SourceSettings) -> Iterator[str]:
    """Most keys are for one kind of source only, so those that were not set are left out."""
    values = source.model_dump(mode="json", exclude_unset=True)
    yield from ("", "[[sources]]")
    yield from (f"{key} = {_value(value)}" for key, value in values.items() if value is not None)


def _example_source() -> Iterator[str]:
    yield from ("", *_comment(SourceSettings.__doc__ or ""), "# [[sources]]")
    for name, field in SourceSettings.model_fields.items():
        example = field.examples[0] if field.examples else field.default
        yield from _comment(field.description or "")
        yield f"# {name} = {'…' if example is None else _value(example)}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(" ".join(text.split()), 100, initial_indent="# ", subsequent_indent="# ")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_key(key)} = {_value(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    # JSON and TOML write scalars alike, but TOML also wants every control character escaped.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
