"""The public import path of `load_config`."""

from ..config.load import load_config

__all__ = ["load_config"]
