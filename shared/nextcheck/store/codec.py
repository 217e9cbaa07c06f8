"""A chunk of readings as bytes, without loss.

The format: a version byte, a byte for the number of decimals (255 for raw doubles), and a zlib stream of two
columns of little-endian 64-bit words, each stored byte plane by byte plane. Times, and values scaled to whole numbers,
are stored as zigzag differences.
"""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_VERSION = 1
_RAW = 255
_MOST_DECIMALS = 9
_PLANE_CODES_FROM = 256


class Block(NamedTuple):
    """Readings of one channel."""

    times_us: NDArray[np.int64]
    values: NDArray[np.float64]

    @property
    def size(self) -> int:
        return len(self.times_us)

    def part(self, selection: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Block":
        return Block(self.times_us[selection], self.values[selection])

    def split(self, time_us: int) -> tuple["Block", "Block"]:
        """The readings of a sorted block up to and including the time, and the rest."""
        cut = int(self.times_us.searchsorted(time_us, "right"))
        return self.part(slice(cut)), self.part(slice(cut, None))


EMPTY = Block(np.empty(0, np.int64), np.empty(0))


def joined(*blocks: Block) -> Block:
    return Block(np.concatenate([b.times_us for b in blocks]), np.concatenate([b.values for b in blocks]))


def merged(*blocks: Block) -> Block:
    """The readings in order of time and then value, with exact repeats dropped."""
    block = joined(*blocks)
    if (block.times_us[1:] > block.times_us[:-1]).all():
        return block
    times, values = block = block.part(np.lexsort((block.values, block.times_us)))
    return block.part(np.concatenate([[True], (times[1:] != times[:-1]) | (values[1:] != values[:-1])]))


def encode(block: Block) -> bytes:
    decimals = _decimals(block.values)
    words = np.empty((2, block.size), "<i8")
    words[0] = _zigzag(block.times_us)
    if decimals == _RAW:
        words[1] = block.values.view(np.int64)
    else:
        words[1] = _zigzag(np.rint(block.values * 10.0**decimals).astype(np.int64))
    planes = words.view(np.uint8).reshape(2, -1, 8).transpose(0, 2, 1)
    return bytes([_VERSION, decimals]) + _compressed(planes)


def _compressed(planes: NDArray[np.uint8]) -> bytes:
    """In a large chunk, each plane that is not blank gets a code of its own, which saves about a sixth."""
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    if planes.shape[-1] < _PLANE_CODES_FROM:
        return packer.compress(planes.tobytes()) + packer.flush()
    parts = []
    for plane in np.ascontiguousarray(planes).reshape(16, -1):
        parts.append(packer.compress(plane))
        if np.count_nonzero(plane) > 1:
            parts.append(packer.flush(zlib.Z_BLOCK))
    return b"".join(parts) + packer.flush()


def decode(data: bytes) -> Block:
    if data[0] != _VERSION:
        raise ValueError(f"a chunk of readings has the unknown format {data[0]}")
    planes = np.frombuffer(zlib.decompress(data[2:]), np.uint8).reshape(2, 8, -1)
    times, values = planes.transpose(0, 2, 1).copy().view("<i8")[:, :, 0].astype(np.int64)
    return Block(_unzigzag(times), values.view(np.float64) if data[1] == _RAW else _unzigzag(values) / 10.0 ** data[1])


def _decimals(values: NDArray[np.float64]) -> int:
    """The fewest decimals that give every value back exactly."""
    scales = 10.0 ** np.arange(_MOST_DECIMALS + 1)
    few = values[:8, np.newaxis]
    for decimals in np.flatnonzero((np.rint(few * scales) / scales == few).all(axis=0)):
        whole = np.rint(values * scales[decimals])
        if np.abs(whole).max() < 2**53 and (whole / scales[decimals] == values).all():
            return int(decimals)
    return _RAW


def _zigzag(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    steps = numbers.copy()
    steps[1:] -= numbers[:-1]
    return (steps << 1) ^ (steps >> 63)


def _unzigzag(words: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.cumsum((words >> 1) ^ -(words & 1))
