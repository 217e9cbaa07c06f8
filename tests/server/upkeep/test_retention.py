import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextcheck.store.codec import Block
from nextcheck.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US
from nextcheck_server.actions.maintenance import add_record
from nextcheck_server.store import imported_readings, imports
from nextcheck_server.upkeep.jobs import take_turn, tidying
from nextcheck_server.upkeep.pruning import prune_refusals
from nextcheck_server.upkeep.thinning import watch_counts, worth_keeping
from tests.support.commands import refusal
from tests.support.plants import BEARING, START_US, Bench, batch, hourly, stored, write_plant

THINNING = '[retention]\nraw = "1d"\n'
SHAFT = """
[[elements]]
id = "shaft"
asset = "fan"

[[elements.processes]]
type = "fatigue"
channel = "gw1/strain"
sn_slope = 3
sn_range = 10
sn_cycles = 1e6
"""


def tidy(bench, job=tidying):
    steps = job(bench.core)
    while take_turn(bench.core, steps):
        pass


def noise(days, every_s=10, start_us=START_US):
    times = np.arange(start_us, start_us + round(days * DAY_US), every_s * SECOND_US)
    return times, np.random.default_rng(1).normal(2, 0.05, times.size).round(4)


def send(bench, times, outbox="box", **channels):
    bench.now_us = max(bench.now_us, int(times[-1]))
    for first in range(0, len(times), 8000):
        part = slice(first, first + 8000)
        values = {name: column[part].tolist() for name, column in channels.items()}
        bench.deliver(batch(times[part].tolist(), **values), outbox=outbox)
    bench.core.settle()


def replay(bench):
    bench.core.db.execute("DELETE FROM checkpoints")
    bench.restart()
    bench.core.settle()


def test_unless_asked_it_keeps_every_reading_however_old(bench):
    times, values = noise(2, start_us=START_US - 7600 * DAY_US)
    send(bench, times, other=values)
    tidy(bench)
    assert len(stored(bench.core.db, "gw1/other")) == len(times)


def test_old_readings_are_thinned_and_all_else_stays(tmp_path):
    with Bench(tmp_path, THINNING + BEARING) as bench:
        times, values = noise(4)
        send(bench, times, vibration=values)
        add_record(bench.core, "bearing", "inspection")
        views = ["trends", "next_inspections", "assessment_history", "maintenance_log"]
        before = [bench.rows(f"SELECT * FROM {view}") for view in views]
        tidy(bench)
        assert [bench.rows(f"SELECT * FROM {view}") for view in views] == before
        kept_times, kept_values = map(np.array, zip(*stored(bench.core.db), strict=True))
        assert (kept_times < START_US + 2 * DAY_US).sum() <= 48 * 14 + 4
        assert np.isin(times[times >= times[-1] - DAY_US], kept_times).all()
        for hour, row in enumerate(before[0]):
            inside = kept_values[(kept_times - START_US) // HOUR_US == hour]
            assert (inside.min(), inside.max()) == (row["min"], row["max"])
        chunks = bench.rows("SELECT id FROM chunks")
        # Neither a second round nor a clock that leaps ahead takes more.
        bench.now_us += 9000 * DAY_US
        tidy(bench)
        assert bench.rows("SELECT id FROM chunks") == chunks


def test_the_file_shrinks(tmp_path):
    with Bench(tmp_path, THINNING) as bench:
        times, _ = noise(6, every_s=2)
        send(bench, times, spare=np.random.default_rng(1).random(times.size))
        before = bench.rows("PRAGMA page_count")[0]["page_count"]
        tidy(bench)
        assert bench.rows("PRAGMA page_count")[0]["page_count"] < before / 2


def test_a_file_sent_again_is_not_counted_twice_and_a_gap_filled_late_is_counted(tmp_path):
    times, values = noise(4)
    gap = (times >= START_US + 10 * HOUR_US + 20 * MINUTE_US) & (times < START_US + 15 * HOUR_US)
    with Bench(tmp_path, THINNING) as bench:
        send(bench, times[~gap], spare=values[~gap])
        tidy(bench)
        thinned = len(stored(bench.core.db, "gw1/spare"))
        send(bench, times, "again", spare=values)
        trends = bench.rows("SELECT n, mean FROM trends")
        assert [row["n"] for row in trends] == [360] * 96
        assert [row["mean"] for row in trends] == pytest.approx(values.reshape(96, 360).mean(axis=1))
        tidy(bench)
        assert len(stored(bench.core.db, "gw1/spare")) < thinned + 4200


def test_nothing_is_thinned_before_the_models_have_seen_it(tmp_path):
    with Bench(tmp_path, THINNING + BEARING, now_us=START_US + 3 * DAY_US) as bench:
        times, values = noise(2)
        bench.deliver(batch(times.tolist(), vibration=values.tolist()))
        bench.core.file(["gw1"])
        tidy(bench)
        assert len(stored(bench.core.db)) == len(times)


def test_a_replay_keeps_the_operating_time_and_a_useful_guarantee(tmp_path):
    plant = BEARING.replace("risk =", 'running = { channel = "gw1/rpm", above = 100 }\nrisk =')
    times, values = noise(20, every_s=60)
    values = (values * np.exp(np.clip((times - START_US) / DAY_US - 8, 0, None) / 16)).round(4)
    rpm = np.where(np.arange(times.size) % 1440 < 1303, 1500.0, 0.0)
    with Bench(tmp_path, THINNING + plant) as bench:
        send(bench, times, vibration=values, rpm=rpm)
        age = "SELECT json_extract(details, '$.age_h') AS age_h FROM assessments"
        age_before = bench.rows(age)[0]["age_h"]
        tidy(bench)
        assert len(stored(bench.core.db, "gw1/rpm")) < times.size / 2
        replay(bench)
        assert bench.rows(age)[0]["age_h"] == pytest.approx(age_before, rel=1e-9)
        true_h = (8 + 16 * np.log(7.1 / 2) - 20) * 1303 / 60
        assert true_h / 5 < bench.next()["remaining_guaranteed_h"] < true_h


def test_counted_loads_stay_whole_even_once_their_element_is_gone(tmp_path):
    times, values = noise(2)
    with Bench(tmp_path, f'{THINNING}keep_whole = ["gw1/gauge-*"]\n{SHAFT}') as bench:
        send(bench, times, **{"strain": values, "gauge-1": values, "spare": values})
        tidy(bench)
        bench.path.write_text(bench.path.read_text().replace(SHAFT, ""))
        bench.restart()
        tidy(bench)
        whole = {
            name: len(stored(bench.core.db, f"gw1/{name}")) == len(times) for name in ("strain", "gauge-1", "spare")
        }
        assert whole == {"strain": True, "gauge-1": True, "spare": False}


def test_counting_cycles_on_a_channel_that_was_thinned_raises_an_alert(tmp_path):
    with Bench(tmp_path, THINNING) as bench:
        times, values = noise(2)
        send(bench, times, strain=values)
        tidy(bench)
        bench.path.write_text(THINNING + SHAFT)
        bench.restart()
        bench.core.settle()
        alerts = "SELECT message FROM open_alerts WHERE message LIKE '%shaft counts loads on gw1/strain%'"
        watch_counts(bench.core)
        assert bench.rows(alerts)
        add_record(bench.core, "shaft", "replacement")
        watch_counts(bench.core)
        bench.wait(hours=2)
        assert not bench.rows(alerts)


def test_what_was_set_aside_is_bounded_by_size_and_by_age(tmp_path):
    with Bench(tmp_path, '[retention]\nset_aside_limit = "1MB"') as bench:
        for _ in range(8):
            bench.deliver(b"x" * 300_000)
        tidy(bench, prune_refusals)
        assert [row["id"] for row in bench.rows("SELECT id FROM set_aside")] == [6, 7, 8]
        bench.now_us += 91 * DAY_US
        bench.deliver(b"x")
        tidy(bench, prune_refusals)
        assert [row["id"] for row in bench.rows("SELECT id FROM set_aside")] == [9]


def test_of_old_spectra_one_a_week_is_kept(bench):
    times = [START_US - day * DAY_US for day in range(300)]
    reports = [{"kind": kind, "time_us": time, "channel": "de"} for time in times for kind in ("spectrum", "other")]
    bench.deliver(batch([], reports))
    tidy(bench)
    counts = {row["kind"]: row["n"] for row in bench.rows("SELECT kind, count(*) AS n FROM reports GROUP BY kind")}
    assert counts == {"spectrum": 91 + len({time // (7 * DAY_US) for time in times[91:]}), "other": 300}


def test_a_kept_waveform_stays_with_its_spectrum_and_so_does_every_diagnosis(bench):
    times = [START_US - day * DAY_US for day in range(200)]
    changes = times[150:153]
    kinds = {"spectrum": times, "diagnosis": times, "waveform": changes}
    bench.deliver(batch([], [{"kind": k, "time_us": time, "channel": "de"} for k in kinds for time in kinds[k]]))
    tidy(bench)
    left = {k: {row["time_us"] for row in bench.rows("SELECT * FROM reports WHERE kind = ?", k)} for k in kinds}
    weekly = {time // (7 * DAY_US): time for time in times[91:]}.values()
    assert left == {"spectrum": {*times[:91], *weekly, *changes}, "diagnosis": set(times), "waveform": set(changes)}


def test_imported_history_is_kept_whole_until_the_plant_says_otherwise(tmp_path):
    times, values = noise(3, every_s=30)
    with Bench(tmp_path, THINNING + "keep_imported = true", int(times[-1])) as bench:
        with bench.core.writing() as now_us:
            bench.core.inbox.add_channel("gw1/spare")
            number = imports.begin(bench.core.db, "readings", "history.csv", "", now_us)
            imported_readings.add(bench.core.db, number, 1, Block(times, values), replace=False)
        for _ in range(3):
            send(bench, (live := noise(2, 30, bench.now_us + MINUTE_US))[0], spare=live[1])
            tidy(bench)
        kept = np.array([time for time, _ in stored(bench.core.db, "gw1/spare")])
        assert np.isin(times, kept).all()
        assert len(kept) < len(times) + 2.5 * len(live[0])
        bench.edit(THINNING)
        tidy(bench)
        assert sum(time <= times[-1] for time, _ in stored(bench.core.db, "gw1/spare")) < len(times) / 4


def test_a_backlog_from_an_agent_is_kept_whole_for_as_long_as_new_readings_are(tmp_path):
    times, values = noise(4, every_s=30)
    with Bench(tmp_path, THINNING + "keep_imported = true") as bench:
        send(bench, times, spare=values)
        for hours, is_whole in [(0, True), (23, True), (2, False)]:
            bench.wait(hours=hours)
            tidy(bench)
            assert (len(stored(bench.core.db, "gw1/spare")) == len(times)) == is_whole


def kept_hours(tmp_path, kind, bodies):
    """Of hourly reports and a much later one, the numbers of those that retention leaves."""
    times = [*hourly(len(bodies)), START_US + 90 * DAY_US]
    sent = [
        {"kind": kind, "time_us": time, "channel": "de", "body": body}
        for time, body in zip(times, [*bodies, {}], strict=True)
    ]
    with Bench(tmp_path, THINNING, times[-1]) as bench:
        bench.deliver(batch([], sent))
        tidy(bench)
        return [times.index(row["time_us"]) for row in bench.rows("SELECT time_us FROM reports ORDER BY 1")][:-1]


def test_old_diagnoses_keep_every_fault_and_change_and_some_of_every_time_of_day(tmp_path):
    sound, faulty = {"faults": []}, {"faults": [{"name": "ball", "severity": 3}]}
    kept = kept_hours(tmp_path, "diagnosis", [sound] * 400 + [faulty] * 40 + [sound] * 60)
    assert {0, *range(399, 441), 499} <= set(kept)
    assert len(kept) < 80
    assert {hour % 24 // 4 for hour in kept if hour < 399} == set(range(6))


def test_a_diagnosis_that_comes_and_goes_keeps_its_first_waveforms_of_the_week(tmp_path):
    assert kept_hours(tmp_path, "waveform", [{"faults": ["ball"]}, {"faults": []}] * 30) == [0, 1]


def test_of_old_overshoots_each_day_keeps_its_furthest(tmp_path):
    common = {"v": 1, "side": "lower", "level": 5, "start_us": 0, "peak_us": 0, "length_s": 1}
    bodies = [common | {"peak": -(hour * 5 % 24)} for hour in range(24)]
    assert sorted(bodies[hour]["peak"] for hour in kept_hours(tmp_path, "overshoot", bodies)) == [
        -23,
        -22,
        -21,
        -20,
        -19,
    ]


@given(st.lists(st.tuples(st.integers(1, 900), st.integers(-3, 3)), min_size=1, max_size=200))
def test_a_thinned_switch_reads_the_same_at_every_moment_and_thinning_again_takes_nothing(readings):
    pauses_s, values = np.array(readings).T
    block = Block(START_US + pauses_s.cumsum() * SECOND_US, values.astype(float))
    kept = block.part(worth_keeping(block, 5 * MINUTE_US, [0.5]))
    held = kept.values[kept.times_us.searchsorted(block.times_us, "right") - 1]
    assert ((held > 0.5) == (block.values > 0.5)).all()
    assert worth_keeping(kept, 5 * MINUTE_US, [0.5]).all()


@pytest.mark.parametrize(("line", "cure"), [('step = "2h"', '"1s" to "1h"'), ("wal_limit = 5", '"500MB"')])
def test_a_mistake_names_the_key_and_the_cure(tmp_path, line, cure):
    said = refusal("due", write_plant(tmp_path, f"[retention]\n{line}"))
    assert f"retention.{line.split()[0]}" in said
    assert cure in said
