"""The worst joint attack on a network: which entities or links, and who loses service."""

from ....monitor.service.damage import Goal, Strike, damage_of, default_goal
from .search import strike_curve, worst_strike

__all__ = ["Goal", "Strike", "damage_of", "default_goal", "strike_curve", "worst_strike"]
