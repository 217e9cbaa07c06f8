import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextcheck.store.codec import EMPTY, Block, decode, encode, joined, merged
from nextcheck.times import HOUR_US, SECOND_US
from nextcheck_server.store import chunks
from nextcheck_server.store.database import open_for_writing
from tests.support.plants import START_US

FINITE = st.floats(-1e99, 1e99) | st.integers(-(10**6), 10**6).map(lambda number: number / 1000)


def block_of(pairs):
    return merged(Block(np.array([t for t, _ in pairs], np.int64), np.array([v for _, v in pairs], float)))


def pairs_of(block):
    return list(zip(block.times_us.tolist(), block.values.tolist(), strict=True))


@given(st.lists(st.tuples(st.integers(0, 2**52), FINITE), min_size=1))
def test_a_chunk_gives_back_every_reading_exactly(pairs):
    assert pairs_of(decode(encode(block_of(pairs)))) == sorted(set(pairs))


@pytest.mark.parametrize("size", [255, 256, 4096, 70_000])
@pytest.mark.parametrize("decimals", [0, 4, 17])
def test_a_large_chunk_gives_back_noise_and_constants_exactly(size, decimals):
    rng = np.random.default_rng(size)
    times_us = START_US + np.arange(size) * SECOND_US + rng.integers(0, 10 ** min(decimals, 6), size)
    block = Block(times_us, rng.normal(2, 0.1, size).round(decimals))
    assert all(map(np.array_equal, decode(encode(block)), block))


def test_stored_chunks_of_the_first_format_still_open():
    decimal = bytes.fromhex("010278016368686869929bc7f087219481878181e1902a2313031200007d53050a")
    raw = bytes.fromhex("01ff78016368689af72794874142d725e4b722a7030030790540")
    assert pairs_of(decode(decimal)) == [(START_US, 2.25), (START_US + SECOND_US, -0.5)]
    assert pairs_of(decode(raw)) == [(START_US, np.pi)]


def test_even_noise_with_jittered_times_takes_under_ten_bytes_a_reading():
    rng = np.random.default_rng(1)
    times_us = START_US + np.arange(4096) * SECOND_US + rng.integers(0, 20, 4096) * 1000
    assert len(encode(Block(times_us, rng.normal(0, 1, 4096)))) / 4096 < 10


@pytest.mark.parametrize("seed", range(5))
def test_late_and_repeated_readings_are_stored_and_rolled_up_once(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(chunks, "CHUNK_READINGS", 16)
    rng = np.random.default_rng(seed)
    db = open_for_writing(tmp_path / "plant.db")
    db.execute("BEGIN")
    db.execute("INSERT INTO channels (id, name) VALUES (1, 'gw/x')")
    sent = set()
    for step in range(120):
        start = step * 6 if rng.random() < 0.8 else rng.integers(0, step * 6 + 1)
        pairs = [
            (START_US + int(start + rng.integers(0, rng.choice([6, 60]))) * HOUR_US // 20, float(rng.integers(0, 3)))
            for _ in range(rng.integers(1, 9))
        ]
        chunks.append(db, 1, block_of(pairs))
        sent.update(pairs)
    assert pairs_of(joined(EMPTY, *chunks.blocks(db, "gw/x"))) == sorted(sent)
    count, total = db.execute("SELECT sum(n), sum(n * mean) FROM trends").fetchone()
    assert (count, total) == (len(sent), pytest.approx(sum(value for _, value in sent)))
    db.close()
