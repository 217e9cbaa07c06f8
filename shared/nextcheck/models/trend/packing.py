"""Arrays as JSON text, without the loss of a bit."""

import base64

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Places = NDArray[np.intp]


def pack(array: Floats) -> str:
    return base64.b64encode(array.astype("<f8").tobytes()).decode()


def unpack(text: str, columns: int) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, columns)
