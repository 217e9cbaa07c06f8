"""Arrays of the load models, and their exact form in saved state."""

import base64

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def pack(values: NDArray[np.number]) -> str:
    """Little-endian eight-byte numbers in Base64: exact, NaN included, and far quicker than decimal text."""
    return base64.b64encode(values.astype(values.dtype.newbyteorder("<")).tobytes()).decode()


def unpack_floats(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8").astype(np.float64)


def unpack_integers(text: str) -> Integers:
    return np.frombuffer(base64.b64decode(text), "<i8").astype(np.int64)
