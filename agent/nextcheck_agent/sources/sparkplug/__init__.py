"""Metrics of a Sparkplug B edge node and its devices."""

from nextcheck_agent.sources.sparkplug.source import SparkplugSource

__all__ = ["SparkplugSource"]
