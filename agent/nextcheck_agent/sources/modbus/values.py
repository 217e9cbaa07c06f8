"""Numbers from 16-bit registers."""

import struct
from collections.abc import Sequence
from typing import Literal

from nextcheck_agent.sources._floats import shortest_single

DataType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
#: The bytes as they arrive, A being the most significant. CDAB has the words reversed, BADC the bytes of each word.
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_LAYOUTS: dict[DataType, struct.Struct] = {
    "int16": struct.Struct(">h"),
    "uint16": struct.Struct(">H"),
    "int32": struct.Struct(">i"),
    "uint32": struct.Struct(">I"),
    "int64": struct.Struct(">q"),
    "uint64": struct.Struct(">Q"),
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
}


def register_count(data_type: DataType) -> int:
    return _LAYOUTS[data_type].size // 2


def in_order(registers: Sequence[int], order: Order) -> bytes:
    """The value's bytes, the most significant first."""
    words = reversed(registers) if order in ("CDAB", "DCBA") else registers
    return struct.pack(f"{'<' if order in ('BADC', 'DCBA') else '>'}{len(registers)}H", *words)


def decode(raw: bytes, data_type: DataType) -> float:
    (value,) = _LAYOUTS[data_type].unpack(raw)
    return shortest_single(value) if data_type == "float32" else value
