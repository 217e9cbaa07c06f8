"""A table on the disk, replayed and then followed as it grows."""

from nextcheck_agent.sources.csv.source import CsvSource

__all__ = ["CsvSource"]
