import numpy as np
import pytest

from nextcheck.store.codec import Block
from nextcheck.times import HOUR_US, iso
from nextcheck_server.store import chunks, rollups
from tests.support.plants import START_US, query

FORMS = {
    "decimals": lambda values: values.round(3),
    "single precision": lambda values: values.astype(np.float32).astype(float),
    "double precision": lambda values: values,
    "ever more decimals": lambda values: np.array([round(x, n * 5 // len(values)) for n, x in enumerate(values)]),
    "huge among small": lambda values: np.where(values > 3.5, (values * 1e15).round(), values.round(4)),
    "far apart": lambda values: values * 10.0 ** (values * 20).round().clip(-90, 90),
}


def simulated(form, count=150):
    rng = np.random.default_rng(3)
    pauses_us = rng.choice([HOUR_US // 7, HOUR_US, 20 * HOUR_US], count, p=[0.8, 0.18, 0.02])
    return Block(START_US + pauses_us.cumsum(), FORMS[form](rng.normal(1, 2, count)))


def add(bench, block, sizes):
    """Gives what plain arithmetic makes of each hour, batch by batch."""
    hours = {}
    with bench.core.writing():
        bench.core.inbox.add_channel("gw1/x")
        for places in np.array_split(np.arange(block.size), sizes):
            chunks.append(bench.core.db, bench.core.inbox.channel_ids["gw1/x"], part := block.part(places))
            for hour in np.unique(part.times_us // HOUR_US).tolist():
                own = part.values[part.times_us // HOUR_US == hour]
                count, total, low, high = hours.get(hour, (0, 0.0, np.inf, -np.inf))
                total += np.add.reduceat(own, [0])[0]
                hours[hour] = count + len(own), total, min(low, *own), max(high, *own)
    return hours


@pytest.mark.parametrize("batches", [150, 12, 1])
@pytest.mark.parametrize("form", FORMS)
def test_any_client_sees_each_hour_to_the_last_bit(bench, form, batches):
    hours = add(bench, simulated(form), batches)
    rows = query(bench.core.plant.server.database, "SELECT * FROM trends")
    assert [tuple(row.values()) for row in rows] == [
        ("gw1/x", iso(hour * HOUR_US), count, total / count, low, high)
        for hour, (count, total, low, high) in hours.items()
    ]
    assert {tuple(map(type, row.values())) for row in rows} == {(str, str, int, float, float, float)}
    assert rollups.between(bench.core.db, 1, 0, 10**7).tolist() == [[hour, *row] for hour, row in hours.items()]


def test_taking_readings_out_leaves_no_row_behind(bench):
    add(bench, block := simulated("decimals"), 3)
    with bench.core.writing():
        chunks.exchange(bench.core.db, 1, block, block.part(slice(0)))
    assert bench.rows("SELECT * FROM rollup_shifts") == []


@pytest.mark.parametrize("batches", [1500, 1])
def test_an_hour_with_one_reading_takes_under_twelve_bytes(bench, batches):
    def pages():
        return bench.rows("SELECT count(*) AS n FROM dbstat WHERE name = 'rollup_shifts'")[0]["n"]

    values = np.random.default_rng(1).normal(2, 0.1, 3000).round(4)
    add(bench, Block(START_US + np.arange(3000) * HOUR_US, values), batches)
    assert pages() * 4096 / 3000 < 12
