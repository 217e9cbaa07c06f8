import contextlib
import gzip
import tracemalloc
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nextcheck_agent.sources.sparkplug import payload as limits
from nextcheck_agent.sources.sparkplug.payload import PayloadError, parse, rebirth_request
from tests.support import sparkplug as spb
from tests.support.sparkplug import compressed, field, metric, payload

BIRTH = payload(
    metric("bdSeq", 3, datatype=spb.UINT64),
    metric("Level", 7.1, alias=1, datatype=spb.FLOAT, time_ms=5, quality=192),
    metric("Motor", [metric("Speed", 9, datatype=spb.INT16)], alias=2, datatype=spb.TEMPLATE),
    sequence=0,
    time_ms=6,
)


def nested(depth):
    return metric("m", [nested(depth - 1)] if depth else 1.0)


def test_a_birth_is_read_with_its_templates_flattened():
    parsed = parse(BIRTH)
    assert (parsed.time_us, parsed.sequence) == (6000, 0)
    assert [(one.name, one.member, one.alias, one.number(one.datatype)) for one in parsed.metrics] == [
        ("bdSeq", "", None, 3),
        ("Level", "", 1, 7.1),
        ("Motor", "/Speed", 2, 9),
    ]


@pytest.mark.parametrize(("datatype", "bits"), [(spb.INT8, 8), (spb.INT16, 16), (spb.INT32, 32), (spb.INT64, 64)])
@given(data=st.data())
def test_a_signed_integer_is_right_however_far_it_was_extended(datatype, bits, data):
    value = data.draw(st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1))
    for width in {bits, max(bits, 32), 64}:
        (parsed,) = parse(payload(metric("a", value % 2**width))).metrics
        assert parsed.number(datatype) == float(value)


@pytest.mark.parametrize(("datatype", "bits"), [(spb.UINT8, 8), (spb.UINT16, 16), (spb.UINT32, 32), (spb.UINT64, 64)])
def test_an_unsigned_integer_keeps_its_top_bit(datatype, bits):
    assert parse(payload(metric("a", 2**bits - 1))).metrics[0].number(datatype) == float(2**bits - 1)


@given(st.lists(st.tuples(st.text(min_size=1, max_size=40), st.integers(0, 2**64 - 1), st.floats(allow_nan=False))))
def test_what_was_encoded_is_parsed(sent):
    parsed = parse(payload(*(metric(name, value, alias=alias) for name, alias, value in sent)))
    assert [(one.name, one.alias, one.raw) for one in parsed.metrics] == sent


@pytest.mark.parametrize("compress", [zlib.compress, gzip.compress])
def test_a_compressed_payload_is_the_same_payload(compress):
    assert parse(compressed(compress(BIRTH))) == parse(BIRTH)
    with pytest.raises(PayloadError, match="cut short"):
        parse(compressed(compress(BIRTH)[:-3]))


def test_a_rebirth_request_is_what_the_standard_says():
    request = metric("Node Control/Rebirth", True, datatype=spb.BOOLEAN, time_ms=5)
    assert rebirth_request(5000) == payload(request, time_ms=5)


def _mutated(edits, length):
    raw = bytearray(BIRTH)
    for at, byte in edits:
        raw[at] = byte
    return bytes(raw[:length])


_places = st.integers(0, len(BIRTH) - 1)
_any_fields = st.recursive(
    st.binary(max_size=12),
    lambda inner: st.lists(st.builds(field, st.integers(1, 19), inner | st.integers(0, 2**64 - 1))).map(b"".join),
    max_leaves=12,
)


@settings(max_examples=300)
@given(
    st.binary()
    | st.builds(_mutated, st.lists(st.tuples(_places, st.integers(0, 255)), max_size=4), _places | st.none())
    | _any_fields.map(payload)
    | _any_fields.map(zlib.compress).map(compressed)
)
def test_any_bytes_give_numbers_or_a_refusal(raw):
    with contextlib.suppress(PayloadError):
        assert all(isinstance(one.number(one.datatype), float | None) for one in parse(raw).metrics)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: payload(metric("a", "x" * limits.MAX_PAYLOAD_BYTES)), "over 1 MiB"),
        (lambda: compressed(zlib.compress(bytes(32 * limits.MAX_PAYLOAD_BYTES), 1)), "over 1 MiB"),
        (lambda: field(2, b"") * 500_000, "over 20,000 metrics"),
        (lambda: payload(*[metric("a", [b""] * 15_000)] * 2), "over 20,000 metrics"),
        (lambda: payload(nested(limits.MAX_TEMPLATE_DEPTH + 1)), "nested over 8 deep"),
        (lambda: payload(metric("a" * 513, 1.0)), "name is over 512 bytes"),
    ],
)
def test_what_passes_a_limit_is_refused_in_little_memory(build, words):
    raw = build()
    tracemalloc.start()
    try:
        with pytest.raises(PayloadError, match=words):
            parse(raw)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def test_what_is_just_within_the_limits_is_read():
    assert parse(payload(nested(limits.MAX_TEMPLATE_DEPTH))).metrics[0].raw == 1
    assert len(parse(field(2, b"") * limits.MAX_METRICS).metrics) == limits.MAX_METRICS
