"""Sparkplug B payloads, encoded byte by byte so that they owe nothing to the agent's own schema."""

import struct

INT8, INT16, INT32, INT64, UINT8, UINT16, UINT32, UINT64, FLOAT, DOUBLE, BOOLEAN, STRING = range(1, 13)
TEMPLATE = 19


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    if value is None:
        return b""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    content = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(content)) + content


def metric(name=None, value=None, *, alias=None, datatype=None, time_ms=None, historical=None, quality=None):
    """An integer is sent as it is, so the caller chooses how a negative one is extended. A list is a template."""
    encoded = field(1, name) + field(2, alias) + field(3, time_ms) + field(4, datatype) + field(5, historical)
    if quality is not None:
        encoded += field(9, field(1, "Quality") + field(2, field(1, INT32) + field(3, quality)))
    if value is None:
        return encoded + field(7, True)
    if isinstance(value, float):
        single = datatype == FLOAT
        return encoded + (b"\x65" + struct.pack("<f", value) if single else b"\x69" + struct.pack("<d", value))
    if isinstance(value, list):
        return encoded + field(18, b"".join(field(2, member) for member in value))
    number = 14 if isinstance(value, bool) else 15 if isinstance(value, str) else 10 if value < 2**32 else 11
    return encoded + field(number, value)


def payload(*metrics, sequence=None, time_ms=None):
    return field(1, time_ms) + b"".join(field(2, one) for one in metrics) + field(3, sequence)


def compressed(body):
    return field(4, "SPBV1.0_COMPRESSED") + field(5, body)
