import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import click
import numpy as np
import pytest
from click.testing import CliRunner

import nextcheck
from nextcheck.analysis import unit_rows
from nextcheck.console import Commands
from nextcheck.tables import Dialect, read_table
from nextcheck.tables.spool import Spool
from tests.support.small_pieces import use_small_pieces

ORDERS = {
    "by unit": lambda rows: rows,
    "by time": sorted,
    "newest first": lambda rows: sorted(rows, reverse=True),
    "shuffled": lambda rows: [rows[place] for place in np.random.default_rng(0).permutation(len(rows))],
}


@pytest.mark.parametrize("seed", range(8))
def test_a_spool_gives_every_row_once_and_one_stretch_of_time_after_another(seed, monkeypatch):
    use_small_pieces(monkeypatch)
    random = np.random.default_rng(seed)
    rows = np.zeros(1000, [("series", "i4"), ("time", "i8"), ("row", "i4")])
    rows["series"], rows["row"] = random.integers(0, 3, 1000), np.arange(1000)
    rows["time"] = np.arange(1000) // 3 * (-1) ** seed + random.integers(0, 3**seed, 1000)
    spool = Spool(rows.dtype)
    for part in np.split(rows, np.sort(random.integers(0, 1000, 40))):
        spool.add(part)
    stretches = list(spool.stretches(0, 2))
    assert len(stretches) > 5
    assert sorted(np.concatenate(stretches).tolist()) == sorted(rows[rows["series"] != 1].tolist())
    assert all(stretches[at]["time"].max() < later["time"].min() for at, later in enumerate(stretches[1:]))
    steps = np.sign(np.diff(rows["time"][rows["series"] == 1]))
    assert (spool.is_newest_first(1), spool.goes_back(1)) == (steps.sum() < 0, steps.min() < 0)


@pytest.mark.parametrize("order", ORDERS)
def test_a_forecast_is_the_same_in_small_pieces(order, tmp_path, monkeypatch):
    random, rows = np.random.default_rng(0), []
    for unit, silent_from in (("a", 300), ("b", 190)):
        for hour in np.sort(random.integers(0, 200, 300)).tolist():
            value = f"{2 + (hour / 200) ** 3 + random.normal(0, 0.03):.4f}" * (hour < silent_from)
            load, state = random.choice(["", "1.5", "2.5"]), random.choice(["on", "off"], p=[0.9, 0.1])
            rows.append(f"{1767225600 + hour * 3600},{unit},{value},{load},{state}\n")
    (path := tmp_path / "pumps.csv").write_text("time,pump,value,load,state\n" + "".join(ORDERS[order](rows)))
    options = {"time": "time", "value": "value", "unit": "pump", "running": "state", "normalise_by": "load", "limit": 5}
    whole = nextcheck.forecast(path, **options)
    assert [whole[name].sensor_faults for name in "ab"] == [{}, {"value": "silent"}]
    use_small_pieces(monkeypatch)
    assert nextcheck.forecast(path, **options).to_dicts() == whole.to_dicts()


@pytest.mark.parametrize("step", [1, -1])
def test_autumns_repeated_hour_is_told_apart_across_blocks(step, tmp_path, monkeypatch):
    use_small_pieces(monkeypatch)
    times = [datetime(2026, 10, 24, 23, tzinfo=UTC) + timedelta(minutes=minute) for minute in range(240)][::step]
    lines = [f"{time.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M},1\n\n" for time in times]
    (path := tmp_path / "log.csv").write_text("time,value\n" + "".join(lines))
    table = read_table(path, Dialect(zone="Europe/Berlin"))
    assert table.times("time").instants_us.tolist() == [int(time.timestamp()) * 10**6 for time in times]
    assert table.place(200).endswith("line 402")


@pytest.mark.parametrize(("order", "refusal"), [("by unit", "start over"), ("by time", "several series")])
def test_mixed_units_are_noticed_in_a_sample_of_a_long_table(order, refusal, tmp_path, monkeypatch):
    use_small_pieces(monkeypatch)
    monkeypatch.setattr(unit_rows, "SAMPLED_ROWS", 200)
    rows = [f"{hour:03},{unit},{level}\n" for unit, level in (("a", 2), ("b", 3)) for hour in range(500)]
    (path := tmp_path / "pumps.csv").write_text("hours,pump,value\n" + "".join(ORDERS[order](rows)))
    with pytest.raises(nextcheck.InputError, match=refusal):
        nextcheck.forecast(path, time="hours", value="value")


def test_a_large_table_is_read_with_no_temporary_folder_and_a_full_one_is_named(tmp_path, monkeypatch):
    use_small_pieces(monkeypatch)
    (tmp_path / "log.csv").write_text("t,v\n" + "1,2\n" * 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert read_table(tmp_path / "log.csv").numbers("v").sum() == 2000
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: Path("/dev/full").open("w+b"))  # noqa: SIM115
    with pytest.raises(nextcheck.InputError, match=r"No space left.*TMPDIR"):
        read_table(tmp_path / "log.csv")


@click.command()
def greedy():
    np.empty(2**59)


def test_a_command_that_runs_out_of_memory_says_so(monkeypatch):
    commands = Commands(listed={})
    monkeypatch.setattr(commands, "get_command", lambda *_: greedy)
    result = CliRunner().invoke(commands, ["greedy"])
    assert result.exit_code == 2
    assert "not enough memory" in result.stderr
