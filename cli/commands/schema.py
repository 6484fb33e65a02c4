"""`brinkwatch schema`."""

from typing import Annotated

import typer

from ...config.load import load_config
from ...daemon.mqtt.schemas import message_schemas
from ...monitor.errors import InputError
from ..options import AsJson, ConfigFile
from ..output import print_json


def schema(
    topic: Annotated[
        str | None, typer.Argument(metavar="TOPIC", help="Only this one, such as `in/links`.")
    ] = None,
    config_file: ConfigFile = None,
    _: AsJson = False,
) -> None:
    """Print the JSON Schemas of the MQTT messages, by topic.

    Example: `brinkwatch schema in/surface`
    """
    load_config(config_file)
    schemas = message_schemas()
    if topic is not None and topic not in schemas:
        raise InputError(f"no topic {topic!r}; there are {', '.join(schemas)}")
    print_json(schemas if topic is None else schemas[topic])
