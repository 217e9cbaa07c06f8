import pytest

from nextcheck.tables import Dialect, read_table
from nextcheck.times import iso


def times(tmp_path, cells, heading="time", **options):
    (tmp_path / "t.csv").write_text(f"{heading}\tv\n" + "".join(f"{cell}\t1\n" for cell in cells))
    return read_table(tmp_path / "t.csv", Dialect(**options)).times(heading.replace("\t", "+"))


def instants(*arguments, **options):
    return [iso(time_us) for time_us in times(*arguments, **options).instants_us]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T15:30:00Z",
        "2026-03-14 16:30:00+01:00",
        "2026-03-14 16:30 +0100",
        "2026-03-14 15:30:00 UTC",
        "2026-03-14T15:30:00.0000000Z",
        "2026-03-14 16:30:00 CET",
        "2026-03-14 10:30 GMT-5",
        "2026/3/14 15:30",
        "2026.03.14.15.30.00",
        "20260314153000",
        "20260314_153000",
        "14/03/2026 15:30",
        "3/14/2026 3:30:00 PM",
        "3/14/26 3:30 p.m.",
        "14.03.26 15:30:00,000",
        "14-Mar-2026 15:30:00",
        "14. März 2026, 15:30",
        "March 14th, 2026 at 3:30pm",
        "Sat, 14 Mar 2026 15:30:00 GMT",
        "Sat Mar 14 15:30:00 2026",
        "2026年3月14日 15:30",
        "1773502200",
        "1773502200.0",
        "1773502200000",
        "1.7735022e15",
        "1773502200000000000",
    ],
)
def test_the_usual_spellings_give_one_instant(tmp_path, cell):
    assert instants(tmp_path, [cell]) == ["2026-03-14T15:30:00Z"]


def test_noon_and_midnight(tmp_path):
    found = instants(tmp_path, ["3/14/2026 12:05 AM", "3/14/2026 12:05 PM", "3/14/2026 24:00"])
    assert found == ["2026-03-14T00:05:00Z", "2026-03-14T12:05:00Z", "2026-03-15T00:00:00Z"]


def test_one_clear_date_settles_the_order_for_all(tmp_path):
    assert instants(tmp_path, ["01/02/2026"] * 20_000 + ["13/02/2026"])[0] == "2026-02-01T00:00:00Z"
    assert instants(tmp_path, ["01/02/2026", "01/13/2026"])[0] == "2026-01-02T00:00:00Z"
    assert instants(tmp_path, ["26-02-01"], date_order="ymd") == ["2026-02-01T00:00:00Z"]


def test_a_date_and_a_time_column_are_joined(tmp_path):
    assert instants(tmp_path, ["14.03.2026\t15:30"], "Date\tTime") == ["2026-03-14T15:30:00Z"]


def test_spreadsheet_days_are_local_times(tmp_path):
    assert instants(tmp_path, ["46095.6875"], "Date", zone="Europe/Berlin") == ["2026-03-14T15:30:00Z"]


@pytest.mark.parametrize("step", [1, -1], ids=["forwards", "backwards"])
@pytest.mark.parametrize(
    ("clock", "step_h"),
    [(["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"], 0.5), (["00:00", "01:00", "02:00", "02:00", "03:00"], 1)],
)
def test_the_hour_that_autumn_repeats_stays_in_order(tmp_path, clock, step_h, step):
    found = times(tmp_path, [f"2026-10-25 {one}" for one in clock[::step]], zone="Europe/Berlin")
    assert found.values[::step].tolist() == [row * step_h for row in range(len(clock))]


def test_plain_numbers_keep_their_unit(tmp_path):
    found = times(tmp_path, [0, 250, 45_000])
    assert (found.values.tolist(), found.instants_us) == ([0, 250, 45_000], None)
    assert times(tmp_path, [1_500_000_000], "cycles").instants_us is None
    assert times(tmp_path, [1_500_000_000], epoch_unit="none").instants_us is None


def test_rows_of_one_time_keep_the_order_in_which_they_were_taken(tmp_path):
    assert times(tmp_path, [1, 2, 2, 3]).order().tolist() == [0, 1, 2, 3]
    assert times(tmp_path, [3, 2, 2, 1]).order().tolist() == [3, 2, 1, 0]
