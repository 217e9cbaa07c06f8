"""One small table, saved in the ways that people and their programs save it."""

import csv
import io
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextcheck.tables import Dialect, read_table
from nextcheck.times import parse_time
from tests.support.data import measured

CLEAN = "unit,time,load\nLüfter,2026-03-01 10:00,1200.5\nLüfter,2026-03-13 10:10,-0.25\npump,2026-03-14 00:00,15000\n"
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TIMES_US = [parse_time(text) for text in ("2026-03-01 10:00", "2026-03-13 10:10", "2026-03-14")]

SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons and decimal commas": GERMAN,
    "thousands": GERMAN.replace("1200", "1.200").replace("15000", "15.000"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("15000", '"15,000"'),
    "bars": CLEAN.replace(",", "|"),
    "aligned by spaces": CLEAN.replace(" ", "T").replace(",", "   "),
    "spaces around cells": CLEAN.replace(",", " , "),
    "all quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"\n',
    "declared separator": "sep=;\n" + GERMAN,
    "titles": "Export of line 4\nMade;2026-03-15\nRate;10\n\n" + GERMAN,
    "many titles": "".join(f"setting {number},{number}\n" for number in range(120)) + CLEAN,
    "group names above": "machine,measured,\n" + CLEAN,
    "units below": "unit,time,load\n,UTC,kN/m2\n" + BODY,
    "units in the names": "Unit,TIME (UTC),Load [kN]\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "remarks": "# logger 3\n" + CLEAN.replace("pump", "# restarted\npump"),
    "header again": CLEAN.replace("pump", "unit,time,load\npump"),
    "totals": CLEAN + "Total,,16200.25\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the rows alone": "unit,time,load\n" + BODY.replace("\n", ",\n"),
    "a note of two lines": "note," + CLEAN.replace("\nL", "\n,L").replace("pump", '"one\ntwo",pump'),
    "padded with NULs": CLEAN.replace("pump", "pump\0\0"),
    "typographic minus": CLEAN.replace("-0.25", "−0.25"),
    "accountant's minus": CLEAN.replace("-0.25", "(0.25)"),
}


def read(tmp_path, content, columns=(), **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, Dialect(**options), columns)


def assert_is_the_clean_table(table):
    assert table.texts("unit") == ["Lüfter", "Lüfter", "pump"]
    assert table.times("time").instants_us.tolist() == TIMES_US
    assert table.numbers("load").tolist() == [1200.5, -0.25, 15000]


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("columns", [("unit", "time", "load"), ()], ids=["asked", "unasked"])
def test_every_way_of_saving_gives_the_same_table(tmp_path, way, columns):
    assert_is_the_clean_table(read(tmp_path, SAVED_AS[way], columns))


def test_a_code_page_matters_only_to_text(tmp_path):
    saved = CLEAN.replace("load", "Öl / °C").encode("cp1252")
    assert read(tmp_path, saved, ["öl / °c"]).numbers("öl")[0] == 1200.5
    assert read(tmp_path, saved, encoding="cp1252").texts("unit")[0] == "Lüfter"


def test_columns_go_by_number_where_there_are_no_names(tmp_path):
    table = read(tmp_path, "0.0,1.5\n0.1,2.5\n", ["2"])
    assert (table.columns, table.numbers("2").tolist()) == (["1", "2"], [1.5, 2.5])


def test_a_single_column_keeps_its_decimal_commas(tmp_path):
    assert read(tmp_path, "load\n1,5\n-2,25\n3\n", ["load"]).numbers("load").tolist() == [1.5, -2.25, 3]
    assert read(tmp_path, "load in kN\n1.5\n2\n").numbers("load in kN").tolist() == [1.5, 2]


def test_an_exact_name_wins_over_one_in_another_case(tmp_path):
    table = read(tmp_path, "t,T\n1,20\n")
    assert (table.numbers("t")[0], table.numbers("T")[0]) == (1, 20)


def test_a_table_of_text_alone_keeps_every_row(tmp_path):
    table = read(tmp_path, "id,asset\nfront bearing,fan\nrear bearing,fan\n", ["id"])
    assert table.texts("id") == ["front bearing", "rear bearing"]


def test_a_first_row_with_no_values_is_not_taken_for_units(tmp_path):
    table = read(tmp_path, "id,asset,limit\nfront,fan,\nrear,fan,7.1\nshaft,fan,9\n", ["id"])
    assert table.texts("id") == ["front", "rear", "shaft"]


def test_missing_values_are_nan_and_rows_know_their_lines(tmp_path):
    table = read(tmp_path, "t,v\n1,\n\n2,n/a\n3,#DIV/0!\n4\n5,NaN\n6,7\n")
    np.testing.assert_equal(table.numbers("v"), [np.nan] * 5 + [7])
    assert table.place(1).endswith("table.csv, line 4")


def test_flags_are_read_in_words_and_numbers(tmp_path):
    table = read(tmp_path, "a,b,c\n1,F,T\n0,S,F\nYes,failed,true\n")
    assert [table.flags(name).tolist() for name in "abc"] == [[True, False, True]] * 3


def test_a_long_file_is_the_same_across_its_blocks(tmp_path):
    rows = [f'{row};"a\nb";{row},5' if row % 7 == 0 else f"{row};;{row},5" for row in range(30_000)]
    table = read(tmp_path, ("n;note;v\r\n" + "\r\n".join(rows)).encode("utf-16"))
    assert table.numbers("v").tolist() == [row + 0.5 for row in range(30_000)]
    assert table.place(29_999).endswith(f"line {30_001 + 4286}")


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in [["Line 4"], [], [None, "Unit", "Time", "Load"]]:
        sheet.append(row)
    for unit, time, load in csv.reader(BODY.splitlines()):
        sheet.append([None, unit, datetime.fromisoformat(time), float(load)])
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx", columns=["unit", "time", "load"])
    assert_is_the_clean_table(table)
    assert table.place(0).endswith("book.xlsx, sheet 'Data', row 4")


@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20),
    note=st.text(' ,;"\n\tab', max_size=8),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path_factory, values, note, separator, encoding, line_end):
    text = io.StringIO()
    rows = [["n", "note", "value"], *([row, note, f"{value:.17e}"] for row, value in enumerate(values))]
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
    table = read(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding), ["n", "value"])
    assert table.numbers("value").tolist() == values
    assert table.texts("note") == [note.strip()] * len(values)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("skab_anomaly_free", 9405),
        ("skab_valve1_0", 1147),
        ("skab_other_6", 1147),
        ("skab_other_9", 1144),
        ("skab_other_14", 905),
        ("nab_machine_temperature", 22_695),
        ("paderborn_B03_temperature", 614),
        ("paderborn_B03_operation", 614),
    ],
)
def test_telemetry_loads_as_it_was_exported(name, rows):
    table = read_table(measured(f"telemetry_as_found/{name}.csv"))
    assert len(table.times(table.columns[0]).instants_us) == rows
    assert all(np.isfinite(table.numbers(column)).all() for column in table.columns[1:])
