"""The `trend` process: its settings, its course, and its words."""

from nextcheck_server.processes.trend.process import TrendProcess
from nextcheck_server.processes.trend.settings import TrendSettings

__all__ = ["TrendProcess", "TrendSettings"]
