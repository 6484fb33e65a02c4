"""`brinkwatch example`."""

from importlib.resources import files

from ...config.load import load_config
from ...simulator import scenarios
from ..options import AsJson, ConfigFile


def example(config_file: ConfigFile = None, _: AsJson = False) -> None:
    """Print a made-up town mesh, to try the other commands on.

    Example: `brinkwatch example > town.json`
    """
    load_config(config_file)
    print((files(scenarios) / "town.json").read_text("utf-8"), end="")
