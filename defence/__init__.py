"""The consensus rule for one entity. No I/O, no clock, and only the standard library."""

from .agent import Agent, Report, Result
from .schedule import Schedule

__all__ = ["Agent", "Report", "Result", "Schedule"]
