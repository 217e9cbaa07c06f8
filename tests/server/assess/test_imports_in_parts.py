"""History that is loaded in parts ends as it does in one file. All readings are simulated."""

import numpy as np

from nextcheck.store.codec import Block, encode
from nextcheck.times import DAY_US, parse_time
from nextcheck_server.actions.maintenance import add_record
from nextcheck_server.setup import storing_readings
from tests.support.plants import BEARING, START_US, Bench

DAY = np.arange(0, 200, 0.25)
NOW_US = START_US + 200 * DAY_US
PLANT = BEARING.replace('"2d"', '"14d"').replace("risk =", 'kind = "6309"\nrisk =')
PAST_UNITS = "".join(PLANT.replace("bearing", name).replace("vibration", name) for name in "abc")


def load(bench, name, values, first=0, last=200):
    noisy = (values + np.random.default_rng(ord(name[0])).normal(0, 0.05, len(DAY))).round(3)
    block = Block(START_US + (DAY * DAY_US).astype(np.int64), noisy).part((first <= DAY) & (last > DAY))
    import_id = storing_readings.begin(bench.core, "export.csv", "", {f"gw1/{name}": None})
    storing_readings.store(bench.core, import_id, {f"gw1/{name}": storing_readings.as_text(encode(block))}, "keep")
    storing_readings.finish(bench.core, import_id, {})
    bench.core.settle()


def teach(bench, lives_d):
    for name, life_d in zip("abc", lives_d, strict=True):
        load(bench, name, 2 + 5 * np.clip(DAY / life_d * 2 - 1, 0, None) ** 4, last=life_d)
        add_record(bench.core, name, "failure", START_US + life_d * DAY_US)
    bench.core.settle()


def test_a_date_that_was_firm_for_want_of_the_next_part_goes_when_that_comes(tmp_path):
    slowing = 2 + 3 * (1 - np.exp(-np.clip(DAY - 40, 0, None) / 60))
    rows = []
    for name, cuts in [("whole", [(0, 200)]), ("parts", [(0, 90), (90, 200)])]:
        with Bench(tmp_path / name, PLANT, NOW_US) as bench:
            for first, last in cuts:
                load(bench, "vibration", slowing, first, last)
                rows.append({key: bench.next()[key] for key in ("state", "firm", "due_at")})
    whole, first_part, both_parts = rows
    assert first_part["firm"]
    assert both_parts == whole != first_part


def test_a_steady_element_whose_export_ends_long_ago_shows_no_damage_and_raises_no_alarm(tmp_path):
    with Bench(tmp_path, PLANT + PAST_UNITS, NOW_US) as bench:
        teach(bench, (70, 80, 90))
        add_record(bench.core, "bearing", "inspection", NOW_US - 20 * DAY_US)
        load(bench, "vibration", 2.0, last=30)
        assert (bench.next()["remaining_guaranteed_h"], bench.next()["damage"]) == (0, 0)
        assert bench.rows("SELECT * FROM open_alerts WHERE element = 'bearing'") == []


def test_a_firm_date_comes_forward_when_its_kind_learns_of_faster_wear(tmp_path):
    with Bench(tmp_path, PLANT + PAST_UNITS, NOW_US) as bench:
        load(bench, "vibration", 2 + 3.6 * np.clip(DAY / 100 - 1, 0, None) ** 4)
        before = bench.next()
        teach(bench, (150, 160, 170))
        after = bench.next()
    assert before["firm"]
    assert after["due_at"] < before["due_at"]
    assert parse_time(after["due_at"]) <= NOW_US + after["remaining_guaranteed_h"] / 24 * DAY_US
