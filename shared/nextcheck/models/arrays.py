"""The models' arrays, and their exact form in saved state."""

import base64
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Places: TypeAlias = NDArray[np.intp]
_Number = TypeVar("_Number", np.float64, np.int64)


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def steps(values: NDArray[_Number], before: float) -> NDArray[_Number]:
    """How far each value is from the one before it. It is `np.diff` with `prepend`, at a fifth of the fixed cost."""
    differences = np.empty_like(values)
    differences[:1] = values[:1] - before
    np.subtract(values[1:], values[:-1], out=differences[1:])
    return differences


def stacked(first: Floats, second: Floats) -> Floats:
    """One table's rows after another's. Each column lies in one piece, which makes work on long columns quick."""
    rows = np.empty((len(first) + len(second), first.shape[1]), order="F")
    rows[: len(first)], rows[len(first) :] = first, second
    return rows


def pack(values: NDArray[np.number]) -> str:
    """Little-endian eight-byte numbers in Base64: exact, NaN included, and far quicker than decimal text."""
    return base64.b64encode(values.astype("<i8" if values.dtype.kind in "iu" else "<f8").tobytes()).decode()


def unpack_floats(text: str, columns: int | None = None) -> Floats:
    """A table with so many columns, or else a flat array."""
    values = np.frombuffer(base64.b64decode(text), "<f8").astype(np.float64)
    return values.reshape(-1, columns) if columns else values


def unpack_integers(text: str) -> Integers:
    return np.frombuffer(base64.b64decode(text), "<i8").astype(np.int64)
