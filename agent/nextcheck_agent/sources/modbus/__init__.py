"""Registers and bits of PLCs and sensors, over Modbus TCP or RTU."""

from nextcheck_agent.sources.modbus.source import ModbusSource

__all__ = ["ModbusSource"]
