"""The fields of an accelerometer's report. Each function takes whatever a gateway sent, and gives what can be used."""

from typing import Any


def items(value: Any, most: int) -> list[Any]:
    return value[:most] if isinstance(value, list) else []


def number(value: Any, lowest: float, above: float) -> float | None:
    return value if type(value) in (int, float) and lowest <= value < above else None


def text(value: Any, longest: int = 128) -> str:
    letters = value[:longest] if isinstance(value, str) else ""
    return "".join(letter if letter.isprintable() else " " for letter in letters).strip()
