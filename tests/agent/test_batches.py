import json

import pytest

from nextcheck import wire
from nextcheck_agent.batches import Lane, pack
from tests.support.agents import START_US


@pytest.mark.parametrize(
    ("rows", "channels", "name", "value"),
    [(1, 1, "v", 1.5), (50_000, 2, "v", -1.2345678901234567e-100), (3, 5000, "é" * 120, 1), (9000, 1, "v", "€" * 60)],
    ids=["one reading", "long", "wide", "text"],
)
def test_every_reading_is_in_one_batch_and_every_batch_fits_a_message(rows, channels, name, value):
    times_us = list(range(START_US, START_US + rows))
    names = [f"{name}{number}" for number in range(channels)]
    reports = [wire.Report(kind="spectrum", time_us=START_US, body={"lines": [0.123456] * 20_000})] * 5
    batches = pack(Lane.FRESH, [wire.Frame(times_us=times_us, values=dict.fromkeys(names, [value] * rows))], reports)
    found, report_count = {name: [] for name in names}, 0
    for batch in batches:
        assert len(batch.payload) <= wire.MAX_MESSAGE_BYTES
        content = json.loads(batch.payload)
        report_count += len(content.get("reports", []))
        for frame in content.get("frames", []):
            assert len(frame["values"]) <= wire.MAX_CHANNELS_IN_BATCH
            for channel, column in frame["values"].items():
                found[channel] += zip(frame["times_us"], column, strict=True)
    assert found == {name: [(time_us, value) for time_us in times_us] for name in names}
    assert (report_count, sum(batch.readings for batch in batches)) == (5, rows * channels)


def test_an_unset_clock_does_not_stretch_the_backlog():
    (batch,) = pack(Lane.FRESH, [wire.Frame(times_us=[5, START_US], values={"v": [1, 2]})], [])
    assert (batch.start_us, batch.end_us) == (START_US, START_US)
