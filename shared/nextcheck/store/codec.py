"""A chunk of readings as bytes, without loss.

The format: a version byte, a byte for the number of decimals (255 for raw doubles), and a zlib stream of two
columns of little-endian 64-bit words, each stored byte plane by byte plane. Times, and values scaled to whole numbers,
are stored as zigzag differences.
"""

import struct
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_VERSION = 1
_RAW = 255
_MOST_DECIMALS = 9
_SCALES = (10.0 ** np.arange(_MOST_DECIMALS + 1)).tolist()
#: A chunk with fewer readings is compressed as a whole.
_BY_PLANE_FROM = 256
#: In a plane of noise, no byte is this many times as frequent as the average.
_NOISE_PEAK = 3
_ZLIB_HEADER = b"\x78\x01"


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
    words[0] = block.times_us
    if decimals == _RAW:
        words[1] = block.values.view(np.int64)
    else:
        words[1] = np.rint(block.values * _SCALES[decimals])
    _zigzag(words[:1] if decimals == _RAW else words)
    planes = words.view(np.uint8).reshape(2, -1, 8).transpose(0, 2, 1)
    return bytes([_VERSION, decimals]) + _compressed(np.ascontiguousarray(planes).reshape(16, -1))


def _compressed(planes: NDArray[np.uint8]) -> bytes:
    """A zlib stream (RFC 1950 and 1951). A large chunk has a code for each plane, and its noise is only copied."""
    if (size := planes.shape[1]) < _BY_PLANE_FROM:
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
        return packer.compress(planes.data) + packer.flush()
    packer, parts = zlib.compressobj(1, wbits=-zlib.MAX_WBITS, strategy=zlib.Z_RLE), [_ZLIB_HEADER]
    for plane in planes:
        if np.count_nonzero(plane) <= 1:
            parts.append(packer.compress(plane))
        elif size < 2**16 and np.bincount(plane).max() < _NOISE_PEAK * size / 256:
            parts += [packer.flush(zlib.Z_FULL_FLUSH), struct.pack("<BHH", 0, size, size ^ 0xFFFF), plane.tobytes()]
        else:
            parts += [packer.compress(plane), packer.flush(zlib.Z_BLOCK)]
    return b"".join([*parts, packer.flush(), zlib.adler32(planes.data).to_bytes(4, "big")])


def decode(data: bytes) -> Block:
    if data[0] != _VERSION:
        raise ValueError(f"a chunk of readings has the unknown format {data[0]}")
    planes = np.frombuffer(zlib.decompress(data[2:]), np.uint8).reshape(2, 8, -1)
    words = planes.transpose(0, 2, 1).copy().view("<i8")[:, :, 0].astype(np.int64, copy=False)
    if data[1] == _RAW:
        return Block(_unzigzag(words[0]), words[1].view(np.float64))
    numbers = _unzigzag(words)
    return Block(numbers[0], numbers[1] / 10.0 ** data[1])


def _decimals(values: NDArray[np.float64]) -> int:
    """The fewest decimals that give every value back exactly."""
    few = values[:8].tolist()
    for decimals, scale in enumerate(_SCALES):
        if all(abs(value * scale) < 2**53 and round(value * scale) / scale == value for value in few):
            if len(values) == len(few):
                return decimals
            whole = np.rint(values * scale)
            if np.abs(whole).max() < 2**53 and (whole / scale == values).all():
                return decimals
    return _RAW


def _zigzag(rows: NDArray[np.int64]) -> None:
    """In place."""
    rows[:, 1:] = rows[:, 1:] - rows[:, :-1]
    rows[:] = (rows << 1) ^ (rows >> 63)


def _unzigzag(words: NDArray[np.int64]) -> NDArray[np.int64]:
    return ((words >> 1) ^ -(words & 1)).cumsum(axis=-1)
