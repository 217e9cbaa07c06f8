"""Exports in the shapes of real historians, with simulated values, as an import reads them."""

import io
import sys
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars
import pytest
import xlwt

from nextcheck.errors import InputError
from nextcheck.tables import Dialect
from nextcheck_server.plant.settings import load_plant
from nextcheck_server.setup.historian.options import ReadingsOptions
from nextcheck_server.setup.import_readings import import_readings_file
from tests.support.plants import write_plant
from tests.support.small_pieces import use_small_pieces

#: What most of the files hold: 08:00 and 09:00 in the plant's summer time.
CLEAN = [("2025-06-17T06:00:00Z", 4.5), ("2025-06-17T07:00:00Z", 4.75)]


@pytest.fixture
def preview(tmp_path):
    plant = load_plant(write_plant(tmp_path, '[server]\nzone = "Europe/Berlin"\n'))

    def look(content, **options):
        (path := tmp_path / "export.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        result = import_readings_file(plant, path, ReadingsOptions(**options), preview=True)
        assert not plant.server.database.exists()
        return result

    return look


def taken(result):
    assert result["problem"] is None
    found = {}
    for row in result["first_rows"]:
        found.setdefault(row["channel"].removeprefix("historian/"), []).append((row["time"], row["value"]))
    return {channel: sorted(pairs) for channel, pairs in found.items()}


def left_out(result):
    return {one["why"]: one["count"] for one in result["left_out"]}


def xls():
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "when"), sheet.write(0, 1, "Fan")
    for row, value in enumerate([4.5, 4.75], 1):
        sheet.write(row, 0, 45825 + (7 + row) / 24, xlwt.easyxf(num_format_str="D-MMM-YY h:mm"))
        sheet.write(row, 1, value)
    book.save(saved)
    return saved.getvalue()


def parquet():
    times, saved = [datetime(2025, 6, 17, hour, tzinfo=UTC) for hour in (6, 7)], io.BytesIO()
    types = {"ts": polars.Datetime("ns", "UTC"), "tag": polars.Categorical, "value": polars.Float32}
    polars.DataFrame({"ts": times, "tag": ["Fan"] * 2, "value": [4.5, 4.75]}, types).write_parquet(saved)
    return saved.getvalue()


SHAPES = {
    "wide": "Time,Fan\n2025-06-17 08:00,4.5\n2025-06-17 09:00,4.75\n",
    "German": "Anlage:;Werk 2\n\nDatum;Uhrzeit;Fan\n17.06.2025;09:00;4,75\n17.06.2025;08:00;4,5\n".encode("utf-16"),
    "long": "TAGNAME\tDATETIME\tVALUE\nFan\t6/17/2025 8:00 AM\t4.5\nFan\t6/17/2025 9:00 AM\t4.75\n",
    "zone above": "# Time zone: UTC\n# Date and time,Fan (g)\n2025-06-17 06:00,4.5\n2025-06-17 07:00,4.75\n",
    "offset above": "Timezone,UTC+05:30\n\nTime,Fan\n2025-06-17 11:30,4.5\n2025-06-17 12:30,4.75\n",
    "city above": "Time zone: (UTC+00:00) Dublin, London\nTime;Fan\n2025-06-17 07:00;4,5\n2025-06-17 08:00;4,75\n",
    "zone in heading": "Local,Time (UTC),Fan\n"
    "2025-06-17 01:00,2025-06-17 06:00,4.5\n2025-06-17 02:00,2025-06-17 07:00,4.75\n",
    "day numbers": "Timestamp,Fan\n45825.33333,4.5\n45825.375,4.75\n",
    "epochs": "ts,Fan\n1750140000000,4.5\n1750143600000,4.75\n",
    "printed": "18.06.2025  List  1\n--------\n|Date|Time|Fan|\n|------|\n|17.06.2025|08:00:00| 4,50|\n--------\n"
    "18.06.2025  List  2\n--------\n|Date|Time|Fan|\n|------|\n|17.06.2025|09:00:00| 4,75|\n--------\n",
    "annotated": 2 * ("#group,false,false,false,true\n#datatype,long,dateTime,double,string\n"
    ",table,_time,_value,_field\n"
    ",0,2025-06-17T06:00:00Z,4.5,Fan\n,0,2025-06-17T07:00:00Z,4.75,Fan\n\n"),
    "indexed": ";Tagname,TTagIndex,TagType\nFan,  7,2,\n;Date,Time,Millitm,TagIndex,Value,Status\n"
    "06/17/2025,08:00:00,0,  7, 4.50, ,\n06/17/2025,08:30:00,0,  7, 0.00,E,\n06/17/2025,09:00:00,0,  7, 4.75, ,\n",
    "own quality": "Time,Fan,Fan Status\n"
    "2025-06-17 08:00,4.5,Good\n2025-06-17 08:30,9,Bad\n2025-06-17 09:00,4.75,Good\n",
    "html": "<html><table><tr><th>Time<th>Fan"
    "<tr><td>2025-06-17&nbsp;08:00<td><b>4.5</b><tr><td>2025-06-17 09:00<td>4.75",
    "xls": xls(),
    "parquet": parquet(),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_clean_readings_with_no_options(preview, shape):
    assert taken(preview(SHAPES[shape])) == {"Fan": CLEAN}


@pytest.mark.parametrize(("shape", "module"), [("xls", "xlrd"), ("parquet", "arro3.io")])
def test_a_missing_library_is_named_by_its_extra(preview, monkeypatch, shape, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"\[{shape}\] extra"):
        preview(SHAPES[shape])


def test_a_given_zone_overrules_the_file_and_an_unclear_one_is_asked_for(preview):
    text = "Time zone: Plant time\nTime,Fan\n2025-06-17 06:00,4.5\n2025-06-17 07:00,4.75\n"
    assert "--zone" in preview(text)["problem"]
    assert taken(preview(text, dialect=Dialect(zone="UTC"))) == {"Fan": CLEAN}


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [("Quality", 192, 0), ("Quality", "Good", "Bad"), ("StatusCode", 0, 0x80310000), ("Validity", 1, 2),
     ("Questionable", "False", "True"), ("OPCQuality", 216, 64)],
)  # fmt: skip
def test_readings_of_bad_quality_are_counted_and_left(preview, heading, good, bad):
    rows = f"Fan,2025-06-17 08:00,4.5,{good}\nFan,2025-06-17 08:30,25,{bad}\nFan,2025-06-17 09:00,4.75,{good}\n"
    result = preview(f"Tag,Time,Value,{heading}\n{rows}")
    assert (taken(result), left_out(result)) == ({"Fan": CLEAN}, {"bad quality": 1})


def test_unclear_quality_codes_are_asked_about_and_a_machine_status_drops_nothing(preview):
    text = "Time,Fan,Quality\n2025-06-17 08:00,4.5,0\n2025-06-17 08:30,25,1\n2025-06-17 09:00,4.75,0\n"
    assert "--good" in preview(text)["problem"]
    assert taken(preview(text, good=["0"])) == {"Fan": CLEAN}
    assert taken(preview("Time,Fan,Status\n2025-06-17 08:00,4.5,OK\n2025-06-17 09:00,4.75,Alarm\n")) == {"Fan": CLEAN}


def test_words_units_and_empty_columns(preview):
    result = preview(
        "Time,Power,Run,Spare,Bearing (DE),Remark\n2025-06-17 08:00,950 kW,ON,,Comm Fail,x\n"
        "2025-06-17 09:00,1.1 MW,Stopped,,41 °C,y\n2025-06-17 10:00,900 kW,,,42 °C,\n2025-06-17 11:00,,,,107 °F,\n"
    )
    values = {channel: [value for _, value in pairs] for channel, pairs in taken(result).items()}
    assert values == {"Power": [950, 1100, 900], "Run": [1, 0], "Bearing (DE)": [41, 42]}
    assert [one["unit"] for one in result["channels"]] == ["kW", None, "°C"]
    assert left_out(result) == {"a word in place of a number": 1, "another unit than the tag's other readings": 1}
    assert result["unused_columns"] == [{"column": "Spare", "why": "no readings"}, {"column": "Remark", "why": "text"}]


def test_each_pair_of_columns_has_its_own_times(preview):
    text = "Fan,,Pump,\n17-Jun-25 08:00,4.5,17-Jun-25 08:07,3\n17-Jun-25 09:00,4.75,,\n"
    assert taken(preview(text)) == {"Fan": CLEAN, "Pump": [("2025-06-17T06:07:00Z", 3)]}
    assert list(taken(preview(text, columns={"time": "3"}, channels={"g/v": "4"}))) == ["g/v"]


def test_rows_that_are_not_asked_for_cannot_stop_an_import(preview):
    text = "VarName;TimeString;VarValue\nFan;17.06.2025 08:00;4,5\n$RT_COUNT$;4;\nFan;17.06.2025 09:00;4,75\n"
    assert taken(preview(text, channels={"g/v": "VarValue"}, where={"VarName": "fan"})) == {"g/v": CLEAN}


def test_tags_never_share_a_channel_silently(preview):
    text = "Tag,Time,Value,Unit\nFan,2025-06-17 08:00,4.5,g\nOil,2025-06-17 08:10,61,°C\n"
    assert "--tag 'Tag'" in preview(text, channels={"g/v": "Value"})["problem"]
    channels = preview(text, channels={"g/v": "Value"}, columns={"tag": "Tag"})["channels"]
    assert [(one["channel"], one["unit"]) for one in channels] == [("g/Fan", "g"), ("g/Oil", "°C")]
    assert "'Where'" in preview("Where,Time,x\na,2025-06-17 08:00,1\nb,2025-06-17 08:00,2\n")["problem"]
    assert "--tag 'Ort'" in preview("Ort,Time,Wert\na,2025-06-17 08:00,1\nb,2025-06-17 08:01,2\n")["problem"]
    assert list(taken(preview("Turbine,Time,Wind\nT1,2025-06-17 08:00,1\n"))) == ["T1.Wind"]
    text = "Machine,Tag,Time,Value\nA,vib,2025-06-17 08:00,1\nB,vib,2025-06-17 08:01,2\n"
    assert "--tag 'Machine+Tag'" in preview(text)["problem"]
    assert list(taken(preview(text, columns={"tag": "Machine+Tag"}))) == ["A vib", "B vib"]
    assert len(taken(preview("Time,T (°C),T (°F),x,x\n2025-06-17 08:00,1,2,3,4\n"))) == 4


def test_tags_that_look_alike_or_cannot_be_names_are_kept_apart_and_told_of(preview):
    tags = ["P1 Vib", "p1 vib", "P1Vib", "a\tb", "a\x7fb", "x" * 130 + "1", "x" * 130 + "2"]
    text = "Tag,Time,Value\n" + "".join(f"{tag},2025-06-17 08:0{at},{at}\n" for at, tag in enumerate(tags))
    result = preview(text)
    assert (len(taken(result)), len(result["notes"])) == (7, 6)
    assert len(taken(preview(text, merge_alike=True))["P1 Vib"]) == 3


@pytest.mark.parametrize(("tag", "page"), [("Lüfter Öl", "cp1252"), ("Lüfter", "cp850"), ("Насос", "cp1251"),
                                           ("Łożysko", "cp1250"), ("ポンプ振動", "cp932")])  # fmt: skip
def test_an_old_code_page_is_guessed_and_the_guess_is_told(preview, tag, page):
    result = preview(f"Tag;Time;Value\n{tag};17.06.2025 08:00;4,5\n{tag};17.06.2025 09:00;4,75\n".encode(page))
    assert taken(result) == {tag: CLEAN}
    assert page in result["notes"][0]


@pytest.mark.parametrize("clocks", [["01:00", "02:00", "02:00", "03:00"], ["02:00", "02:30", "02:00", "02:30"]])
@pytest.mark.parametrize("order", ["by time", "by tag", "newest first"])
def test_the_hour_that_autumn_repeats_is_read_twice_for_each_tag(preview, clocks, order):
    rows = [f"{tag},2025-10-26 {clock},{value}\n" for value, clock in enumerate(clocks) for tag in "ab"]
    rows = {"by time": rows, "by tag": rows[::2] + rows[1::2], "newest first": rows[::-1]}[order]
    result = preview("Tag,Time,Value\n" + "".join(rows))
    assert [[value for _, value in pairs] for pairs in taken(result).values()] == [[0, 1, 2, 3]] * 2
    assert left_out(result) == {}


def test_a_few_bad_rows_are_counted_but_a_wrong_column_is_refused(preview):
    rows = "".join(f"2025-06-17 08:{minute:02},{minute}\n" for minute in range(20))
    result = preview(f"Time,Fan\n{rows}2025-06-17 08:19,7\nnoon,1\n2099-01-01,1\n2025-06-17 09:00,1,2\n")
    assert (result["readings"], sum(left_out(result).values()), len(left_out(result))) == (20, 4, 4)
    assert "line 2, column 'Fan'" in preview(f"Time,Fan\n{rows}", columns={"time": "Fan", "value": "Fan"})["problem"]
    unclear = preview("Start,End,Fan\n2025-06-17 08:00,2025-06-17 09:00,1\n")
    assert ("--time" in unclear["problem"], unclear["headings"]) == (True, ["Start", "End", "Fan"])
    second = "Time,Fan,Oil\n2025-06-17 08:00,4.5,60\nTime,Oil,Fan\n2025-06-17 09:00,60,4.5\n"
    assert "another table" in preview(second)["problem"]


@pytest.mark.parametrize("step", [1, -1])
def test_an_export_is_read_the_same_in_small_pieces(preview, monkeypatch, step):
    zone, lines = ZoneInfo("Europe/Berlin"), []
    for minute in range(0, 900, 3):
        time = (datetime(2025, 10, 25, 20, tzinfo=UTC) + timedelta(minutes=minute)).astimezone(zone)
        for tag in ("A", "a", "B"):
            value, unit = (minute, "mV") if minute % 7 == 0 else (minute / 1000, "V")
            lines.append(f"{tag},{time:%Y-%m-%d %H:%M},{value},{unit},{'Good' if minute % 50 else 'Bad'}\n")
    content = "Tag,Time,Value,Units,Quality\n" + "".join(lines[::step])
    whole = preview(content, merge_alike=True)
    assert [(one["readings"], one["max"]) for one in whole["channels"]] == [(294, 0.897)] * 2
    assert left_out(whole) == {"a repeat of another row": 294, "bad quality": 18}
    use_small_pieces(monkeypatch)
    assert preview(content, merge_alike=True) == whole
