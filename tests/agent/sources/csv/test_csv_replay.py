from datetime import datetime

import openpyxl
import pytest

from nextcheck.errors import InputError
from nextcheck.times import SECOND_US, parse_time
from tests.support.agents import read_csv, values_of
from tests.support.data import measured

MARCH_US = parse_time("2026-03-01")


def test_columns_become_channels_and_an_unreadable_cell_costs_only_itself(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "Export\n\nTime;A;B\n01.03.2026 00:00:00;1,5;on\n01.03.2026 00:00:01;;ERR\n01.03.2026 00:00:02;NaN;3\n"
        'never;4;5\n1;2;3;4\n"torn;6\n01.03.2026 00:00:03;7;8\nTotal;12,5;16\n'
    )
    read = read_csv(path, time="time", channels={"a": "a", "b": "b"})
    assert set(read.readings["a"]) == {
        (MARCH_US, 1.5),
        (MARCH_US + 2 * SECOND_US, "NaN"),
        ("never", 4),
        (MARCH_US + 3 * SECOND_US, 7),
        ("line 8", "NaN"),
        ("line 9", "NaN"),
    }
    assert values_of(read, "b")[:3] == [1, "ERR", 3]


def test_a_column_that_stays_unreadable_shows_in_the_health(tmp_path):
    (tmp_path / "log.csv").write_text("t,v,w\n2026-03-01,1,5 g\n2026-03-02,2,6 g\n")
    read = read_csv(tmp_path / "log.csv", channels={"v": "v", "w": "w"})
    assert values_of(read) == [1, 2]
    assert "line 2, column 'w': '5 g' is not a number" in read.health.detail


def test_where_picks_rows_and_plain_times_count_from_a_start(tmp_path):
    path = tmp_path / "log.csv"
    path.write_bytes("unit,rig,t,v\nLüfter,1,0,1\npump,1,0,2\nLÜFTER ,1.0,1.5,3\nLüfter,2,2,4\n".encode("cp1252"))
    read = read_csv(path, where={"unit": "Lüfter", "rig": 1}, start="2026-03-01", time_unit="h")
    assert read.readings["v"] == [(MARCH_US, 1), (MARCH_US + 5400 * SECOND_US, 3)]


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        (None, {}, "cannot be read"),
        ("", {}, "the file is empty"),
        ("t,vv\n2026-03-01,1\n", {}, "no column 'v'; did you mean 'vv'"),
        ("t,v\n0,1\n10,2\n", {}, "line 2, column 't': '0' is no date; add start"),
        ("t,v\n01/03/2026,1\n", {}, "line 2, column 't'.*date_order"),
        ("t,v\n2026-03-01,1 g\n2026-03-02,2 g\n", {}, "line 2, column 'v': '1 g' is not a number"),
        ("t,v,unit\n2026-03-01,1,fan-1\n", {"where": {"unit": "fan1"}}, "no row has unit = 'fan1'.*'fan-1'"),
    ],
)
def test_settings_that_do_not_fit_the_file_consume_none_of_it(tmp_path, content, settings, words):
    if content is not None:
        (tmp_path / "log.csv").write_text(content)
    with pytest.raises(InputError, match=f"log.csv.*{words}"):
        read_csv(tmp_path / "log.csv", **settings)


def test_a_restart_at_any_line_neither_skips_nor_repeats(tmp_path):
    lines = ["t;v\r\n", *(f"{day}/03/2026;{day},5\r\n" for day in (31, 1, 2, 3, 4))]
    path, position, seen = tmp_path / "log.csv", None, []
    for count in range(1, len(lines) + 1):
        path.write_bytes("".join(lines[:count]).replace("31/03", "28/02").encode("utf-16"))
        read = read_csv(path, position)
        position, seen = read.position, seen + read.readings.get("v", [])
    assert seen == read_csv(path).readings["v"]
    assert [value for _, value in seen] == [31.5, 1.5, 2.5, 3.5, 4.5]


def test_a_last_line_without_its_end_counts_once_and_is_corrected_if_it_goes_on(tmp_path):
    path, position, seen = tmp_path / "log.csv", None, []
    for more in ["t,v\n2026-03-01,1", "", "\n2026-03-0", "2,2", "5\n"]:
        with path.open("a") as file:
            file.write(more)
        read = read_csv(path, position)
        position, seen = read.position, [*seen, values_of(read)]
    assert seen == [[1], [], [], [2], [25]]


def test_a_channel_added_later_gets_its_history_and_the_others_do_not_repeat(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("t,v,w\n2026-03-01,1,10\n")
    position = read_csv(path).position
    path.write_text("t,v,w\n2026-03-01,1,10\n2026-03-02,2,20\n")
    read = read_csv(path, position, channels={"v": "v", "w": "w"})
    assert (values_of(read, "v"), values_of(read, "w")) == ([2], [10, 20])


def test_a_file_with_its_newest_row_first_goes_up_oldest_first(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("t,v\n2099-01-01,0\n2026-03-03,3\n2026-03-02,2\n2026-03-01,1\n")
    first = read_csv(path)
    path.write_text("t,v\n2026-03-04,5\n2026-03-03,4\n2026-03-03,3\n2026-03-02,2\n")
    assert (values_of(first), values_of(read_csv(path, first.position))) == ([0, 1, 2, 3], [4, 5])


def test_a_workbook_that_is_saved_again_gives_only_its_new_rows(tmp_path):
    book, position, seen = openpyxl.Workbook(), None, []
    book.active.append(["t", "v"])
    for day in (1, 2):
        book.active.append([datetime.fromisoformat(f"2026-03-0{day}"), day + 0.125])
        book.save(tmp_path / "log.xlsx")
        read = read_csv(tmp_path / "log.xlsx", position)
        position, seen = read.position, [*seen, values_of(read)]
    assert seen == [[1.125], [2.125]]


@pytest.mark.parametrize(
    ("name", "time", "column", "rows"),
    [
        ("skab_anomaly_free", "datetime", "Volume Flow RateRMS", 9405),
        ("nab_machine_temperature", "timestamp", "value", 22_695),
        ("paderborn_B03_temperature", "Time", "Mean Abs. Temp. T1 / °C", 614),
    ],
)
def test_telemetry_is_replayed_as_it_was_exported(name, time, column, rows):
    readings = read_csv(measured(f"telemetry_as_found/{name}.csv"), time=time, channels={"v": column}).readings["v"]
    assert [(type(time_us), type(value)) for time_us, value in readings] == [(int, float)] * rows
