import gzip
import os
import shutil

import pytest

from tests.support.agents import csv_source, read_csv, values_of
from tests.support.processes import wait_for


def rows(*numbers):
    return "".join(f"{1_773_502_200 + number},{number}\n" for number in numbers)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def by_rename(path, header="t,v\n"):
    for number in (2, 1):
        if (older := path.with_name(f"log.csv.{number}")).exists():
            older.rename(path.with_name(f"log.csv.{number + 1}"))
    path.rename(path.with_name("log.csv.1"))
    path.write_text(header)


def by_rename_without_a_header(path):
    by_rename(path, header="")


def by_copy_and_truncation(path):
    shutil.copy(path, path.with_name(f"log-2026-03-{len(list(path.parent.iterdir())):02}.csv"))
    path.write_text("")


def by_compression(path):
    packed = path.with_name(f"log.csv-202603{len(list(path.parent.iterdir())):02}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    path.write_text("t,v\n")


ROTATIONS = [by_rename, by_rename_without_a_header, by_copy_and_truncation, by_compression]


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text("t,v\n" + rows(1))
    return tmp_path / "log.csv"


def wait_until_read(preview, last):
    wait_for(lambda: last in values_of(preview), f"the value {last}", 20)
    return values_of(preview)


def test_a_half_written_line_waits_for_its_end(log):
    append(log, rows(2) + "1773502203,3")
    with csv_source(log) as preview:
        assert wait_until_read(preview, 2) == [1, 2]
        append(log, "4\n")
        assert wait_until_read(preview, 34) == [1, 2, 34]


def test_an_old_file_needs_no_last_line_end(log):
    append(log, rows(2).strip())
    os.utime(log, (1e9, 1e9))
    with csv_source(log) as preview:
        assert wait_until_read(preview, 2) == [1, 2]


def test_a_file_that_is_not_there_yet_is_waited_for(tmp_path):
    with csv_source(tmp_path / "log.csv") as preview:
        wait_for(lambda: "cannot be read" in preview.health.detail)
        append(tmp_path / "log.csv", "t,v\n" + rows(1))
        assert wait_until_read(preview, 1) == [1]
        wait_for(lambda: preview.health.ok)


@pytest.mark.parametrize("rotate", ROTATIONS)
def test_rotation_under_a_running_agent_loses_and_repeats_nothing(log, rotate):
    with csv_source(log) as preview:
        for number in (1, 3, 5):
            wait_until_read(preview, number)
            append(log, rows(number + 1))
            rotate(log)
            append(log, rows(number + 2))
        assert wait_until_read(preview, 7) == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("rotate", ROTATIONS)
def test_two_rotations_while_the_agent_is_down_are_made_up_for(log, rotate):
    position = read_csv(log).position
    for number in (2, 3):
        append(log, rows(number))
        os.utime(log, ns=(0, position["age"][0] + number))
        rotate(log)
    append(log, rows(4))
    (log.parent / "log_2.csv").write_text("t,v\n" + rows(99))
    assert values_of(read_csv(log, position)) == [2, 3, 4]


def test_a_file_rotated_before_its_first_row_was_seen_is_read(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("t,v\n")
    position = read_csv(log).position
    append(log, rows(1))
    by_rename(log)
    append(log, rows(2))
    assert values_of(read_csv(log, position)) == [1, 2]


def test_the_last_rows_of_a_deleted_file_are_read(log):
    with csv_source(log) as preview, log.open("a") as writer:
        wait_until_read(preview, 1)
        log.unlink()
        print(rows(2), end="", file=writer, flush=True)
        assert wait_until_read(preview, 2) == [1, 2]
        wait_for(lambda: "has gone" in preview.health.detail)


def test_truncation_is_noticed_even_when_the_file_has_outgrown_the_position(log):
    position = read_csv(log).position
    log.write_text("t,v\n" + rows(5, 6, 7))
    assert values_of(read_csv(log, position)) == [5, 6, 7]


def test_a_logger_that_writes_on_at_its_old_place_leaves_a_hole_that_is_skipped(log):
    position = read_csv(log).position
    log.write_bytes(bytes(2 << 20) + rows(2).encode())
    assert values_of(read_csv(log, position)) == [2]


def test_a_file_that_is_replaced_by_a_longer_copy_goes_on_where_it_was(log):
    with csv_source(log) as preview:
        wait_until_read(preview, 1)
        log.with_name("new").write_text("t,v\n" + rows(1, 2))
        log.with_name("new").replace(log)
        assert wait_until_read(preview, 2) == [1, 2]
