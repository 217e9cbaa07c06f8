"""A replay on merged load summaries concludes what it does on the windows as they came."""

import functools

import numpy as np
import pytest

from nextcheck.errors import InputError
from nextcheck.load_reports import read_summary
from nextcheck.times import HOUR_US, MINUTE_US, SECOND_US, iso, parse_time
from nextcheck_server.actions.maintenance import add_record
from nextcheck_server.actions.mending import add_correction, undo_correction
from nextcheck_server.store import reports
from nextcheck_server.upkeep.report_thinning import thin_reports
from tests.support.load_processes import agent_reports
from tests.support.loads import gaussian_load, with_pulse
from tests.support.plants import START_US, Bench, batch

MERGING = '[retention]\nreports = "1h"\n'
SHAFT = """
[[elements]]
id = "shaft"
asset = "mill"
lead_time = "12d"
max_interval = "3000d"
running = { channel = "gw1/rpm", above = 100 }

[[elements.processes]]
type = "fatigue"
channel = "gw1/torque"
sn_slope = 5
sn_range = 400
sn_cycles = 2e6
learning = "1h"
"""
OVERSHOOT = """
[[elements.processes]]
type = "overshoot"
channel = "gw1/torque"
limit = 1000
regime_channel = "gw1/gear"
"""
SHOCKS = """
[[elements.processes]]
type = "shocks"
channel = "gw1/torque"
threshold = 560
fatal = 90000
exponent = 2
"""


def at(hour, minute):
    return START_US + hour * HOUR_US + minute * MINUTE_US + SECOND_US


STOP, LOW_GEAR, OVERLOAD_US = (at(1, 21), at(1, 41)), (at(2, 20), at(2, 44)), at(0, 31)


@functools.cache
def simulated(hours=5, overload=0):
    """The reports of windows of six minutes, and a batch with the machine's speed and gear."""
    times_us = START_US + np.arange(hours * 3600 * 2) * (SECOND_US // 2)
    stands, low = ((times_us >= first) & (times_us < last) for first, last in (STOP, LOW_GEAR))
    torque = np.where(stands, 0.02, np.where(low, 0.7, 1)) * (400 + 60 * gaussian_load(times_us.size))
    torque = with_pulse(torque, times_us.searchsorted(OVERLOAD_US), overload)
    sent = [report.model_dump() for report in agent_reports(times_us, torque, window="6min")]
    return sent, batch(times_us[::20].tolist(), rpm=(~stands * 900)[::20].tolist(), gear=(2 - low)[::20].tolist())


def filled(folder, sent=None, text=MERGING + SHAFT, **load):
    whole, switches = simulated(**load)
    bench = Bench(folder, text, whole[-1]["time_us"])
    bench.deliver(switches)
    for first in range(0, len(whole), 100):
        bench.deliver(batch([], (sent or whole)[first : first + 100]))
    bench.core.settle()
    return bench


def summaries(bench):
    found = reports.between(bench.core.db, "gw1/torque", 0, bench.now_us)
    return [read_summary(one.body, one.time_us) for one in found if one.kind == "load_summary"]


def figures(bench):
    found = {label: one["figures"] for label, one in bench.details("shaft")["processes"].items()}
    ahead = {"due_us": parse_time(bench.next("shaft")["due_at"]) - bench.now_us}
    return {f"{label}.{key}": value for label, own in found.items() for key, value in own.items()} | ahead


def replayed(bench):
    bench.core.db.execute("DELETE FROM checkpoints")
    bench.restart()
    bench.core.settle()
    return figures(bench)


def forget_checkpoints_and_merge(bench):
    """In a plant's life few are left by the time of merging."""
    bench.core.db.execute("DELETE FROM checkpoints WHERE position_us < (SELECT max(position_us) FROM checkpoints)")
    bench.tidy()


def assert_same(found, expected, **shares):
    """The doubt in a rate from five hours rests on how few windows there are, and moves the date a little."""
    for key, share in ({"fatigue.cycles": 0, "fatigue.damage": 5e-4, "due_us": 0.05} | shares).items():
        assert found[key] == pytest.approx(expected[key], rel=share), key


@pytest.fixture(scope="module")
def unmerged(tmp_path_factory):
    """Without retention, nothing is merged."""
    with filled(tmp_path_factory.mktemp("unmerged"), text=SHAFT) as bench:
        bench.tidy()
        assert len(summaries(bench)) == len(simulated()[0])
        return figures(bench)


def test_a_replay_through_a_stop_and_a_regime_finds_the_same_damage_crossings_and_date(tmp_path):
    def crossings():
        return sum(one.levels.level_counts.at(np.arange(0, 800, 16)) for one in summaries(bench)).tolist()

    with filled(tmp_path, text=MERGING + SHAFT + OVERSHOOT + SHOCKS, hours=30) as bench:
        expected, counted = figures(bench), crossings()
        forget_checkpoints_and_merge(bench)
        assert len(summaries(bench)) < len(simulated(hours=30)[0]) / 3
        assert crossings() == counted
        shares = {"overshoot.mean": 1e-6, "overshoot.deviation": 1e-6, "overshoot.rate_per_h": 0.01}
        assert_same(replayed(bench), expected, due_us=0.02, **shares, **{"shocks.shocks": 1e-3, "shocks.damage": 0.02})


def test_an_hour_that_a_checkpoint_has_cut_is_merged_once_that_has_gone(tmp_path):
    with filled(tmp_path) as bench:
        bench.core.db.execute(
            "UPDATE checkpoints SET position_us = ? WHERE id = (SELECT min(id) FROM checkpoints)", (at(0, 30),)
        )
        bench.tidy()
        assert summaries(bench)[0].end_us < at(0, 30)
        forget_checkpoints_and_merge(bench)
        assert summaries(bench)[0].end_us > at(0, 59)


def test_a_replay_from_any_checkpoint_counts_no_window_twice(tmp_path, unmerged):
    with filled(tmp_path) as bench:
        bench.tidy()
        for hour in (2, 1, 0):
            with bench.core.writing():
                bench.core.engine.notice_change("shaft", at(hour, 58))
            bench.core.settle()
            assert figures(bench)["fatigue.cycles"] == unmerged["fatigue.cycles"]


def test_a_late_window_counts_and_one_that_is_sent_again_does_not(tmp_path, unmerged):
    whole = simulated()[0]
    with filled(tmp_path, whole[:5] + whole[7:]) as bench:
        forget_checkpoints_and_merge(bench)
        count = len(summaries(bench))
        for outbox in ("again", "and-again"):
            bench.deliver(batch([], whole), outbox=outbox)
            bench.core.settle()
            forget_checkpoints_and_merge(bench)
            assert len(summaries(bench)) == count
        assert_same(replayed(bench), unmerged, **{"fatigue.cycles": 5e-4})


def test_a_kill_between_or_within_steps_loses_and_doubles_nothing(tmp_path, unmerged):
    with filled(tmp_path) as bench:
        steps = thin_reports(bench.core)
        with bench.core.writing():
            next(steps), next(steps)
        bench.core.db.execute("BEGIN")
        next(steps)
        bench.restart()
        forget_checkpoints_and_merge(bench)
        assert_same(replayed(bench), unmerged)


def test_records_and_corrections_that_were_made_before_fall_between_the_same_windows(tmp_path):
    with filled(tmp_path) as bench:
        add_record(bench.core, "shaft", "replacement", at_us=at(0, 30))
        span = {"since_us": at(2, 5), "until_us": at(2, 13)}
        excluded = add_correction(bench.core, kind="exclude", channel="gw1/torque", **span)
        expected = replayed(bench)
        forget_checkpoints_and_merge(bench)
        assert_same(replayed(bench), expected)
        undo_correction(bench.core, excluded["id"])
        assert figures(bench)["fatigue.cycles"] > expected["fatigue.cycles"]


def test_a_part_that_is_replaced_afterwards_inherits_no_overload_and_under_an_hour_of_cycles(tmp_path):
    plant = MERGING + SHAFT + OVERSHOOT
    with (
        filled(tmp_path / "whole", None, plant, overload=900) as whole,
        filled(tmp_path, None, plant, overload=900) as bench,
    ):
        forget_checkpoints_and_merge(bench)
        assert replayed(bench)["overshoot.peak"] == figures(whole)["overshoot.peak"]
        for each in (whole, bench):
            add_record(each.core, "shaft", "replacement", at_us=at(0, 45))
        assert "overshoot.peak" not in figures(bench)
        assert 1 <= figures(bench)["fatigue.damage"] / figures(whole)["fatigue.damage"] < 1.1


def test_another_curve_is_recomputed_on_merged_summaries_as_on_whole_ones(tmp_path):
    steeper = SHAFT.replace("sn_slope = 5", 'sn_slope = 9\nmean_stress = "goodman"\nstrength = 1500')
    with filled(tmp_path / "whole", text=steeper) as whole, filled(tmp_path) as bench:
        forget_checkpoints_and_merge(bench)
        bench.edit(MERGING + steeper)
        with bench.core.writing():
            bench.core.engine.recompute("shaft", None)
        bench.core.settle()
        assert figures(bench)["fatigue.damage"] == pytest.approx(figures(whole)["fatigue.damage"], rel=3e-3)


def test_an_exclusion_cannot_cut_a_merged_summary_and_is_told_what_it_can_do(tmp_path, unmerged):
    with filled(tmp_path) as bench:
        forget_checkpoints_and_merge(bench)
        first, last = START_US + 6 * MINUTE_US - SECOND_US, START_US + HOUR_US
        with pytest.raises(InputError, match=f"from {iso(first)} to {iso(last)} have been merged"):
            add_correction(bench.core, kind="exclude", channel="gw1/torque", since_us=at(0, 9), until_us=at(0, 20))
        add_correction(bench.core, kind="exclude", channel="gw1/torque", since_us=first, until_us=last)
        assert figures(bench)["fatigue.cycles"] < 0.8 * unmerged["fatigue.cycles"]


def test_what_is_unreviewed_unusable_or_kept_whole_is_not_merged(tmp_path):
    sent = [*simulated()[0], {"kind": "load_summary", "time_us": at(0, 9), "channel": "torque", "body": {"v": 7}}]
    count = "SELECT count(*) AS n FROM reports"
    with Bench(tmp_path, MERGING + SHAFT, at(5, 0)) as bench:
        bench.deliver(batch([], sent))
        bench.tidy()
        assert bench.rows(count) == [{"n": len(sent)}]
        bench.edit(f'{MERGING}keep_whole = ["gw1/tor*"]\n{SHAFT}')
        bench.tidy()
        assert bench.rows(count) == [{"n": len(sent)}]
        bench.edit(MERGING + SHAFT)
        bench.tidy()
        assert bench.rows(count)[0]["n"] < len(sent)
        assert replayed(bench)["fatigue.unusable_reports"] == 1
