"""Variables of an OPC UA server, by subscription."""

from nextcheck_agent.sources.opcua.source import OpcuaSource

__all__ = ["OpcuaSource"]
