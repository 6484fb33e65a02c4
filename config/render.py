"""The configuration written out as TOML, each key under its description."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from .load import Config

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
