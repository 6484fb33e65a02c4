"""Options that take an amount."""

import typer

from ...monitor.settings import LARGEST


def amount_option(flag: str, metavar: str, meaning: str) -> typer.models.OptionInfo:
    """A number of 0 or more. Typer's own range lets NaN through, and no index is above NaN."""
    return typer.Option(flag, metavar=metavar, help=meaning, callback=_checked)


def _checked(value: float | None) -> float | None:
    if value is not None and not 0 <= value <= LARGEST:
        raise typer.BadParameter(f"expected a number from 0 to {LARGEST:,.0f}")
    return value
