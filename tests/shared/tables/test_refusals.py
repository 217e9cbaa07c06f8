import contextlib
import gzip
import io
import os
import random
import tracemalloc
import zipfile

import click
import openpyxl
import pytest
from click.testing import CliRunner

from nextcheck.errors import InputError
from nextcheck.tables import Dialect, read_table, table, workbook
from nextcheck.tables.options import table_options

#: More rounds make this a fuzz run.
#: To fuzz the reader for longer: NEXTCHECK_FUZZ_ROUNDS=20000 pytest tests/shared/tables -k damaged
ROUNDS = int(os.environ.get("NEXTCHECK_FUZZ_ROUNDS", 300))


def use(path, **options):
    found = read_table(path, Dialect(**options), ["t", "v"])
    return found.times("t"), found.numbers("v"), [found.texts(name) for name in ["unit"] if found.has(name)]


def workbook_bytes(*sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name in sheets:
        sheet = book.create_sheet(name)
        sheet.append(["t", "v"])
        sheet.append([1, 1.234])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "words", "cure"),
    [
        (b"t,v\n01/02/2026,1\n", ["line 2", "'01/02/2026'", "--date-order dmy"], {"date_order": "dmy"}),
        (b"t,v\n26-03-14,1\n", ["line 2", "--date-order ymd"], {"date_order": "ymd"}),
        (b't,v\n1,5\n2,"1,234"\n', ["line 3", "'1,234'", "--decimal comma"], {"decimal": "comma"}),
        (b"t;v\n1;1.234\n", ["line 2", "'1.234'", "--decimal point"], {"decimal": "."}),
        (b"t,v,unit\n1,1,L\xfcfter\n", ["line 2", "'unit'", "--encoding cp1252"], {"encoding": "cp1252"}),
        (b"t,v\n2026-03-01 10:00 CST,1\n", ["line 2", "--zone"], {"zone": "America/Chicago"}),
        (workbook_bytes("A", "B"), ["--sheet 'A' or --sheet 'B'"], {"sheet": "b"}),
    ],
    ids=["day or month", "year or day", "comma", "point", "code page", "zone", "sheet"],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, content, words, cure):
    (path := tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(InputError) as refusal:
        use(path)
    assert all(word in str(refusal.value) for word in ["data.csv", *words]), refusal.value
    assert len(use(path, **cure)[1])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the file is empty"),
        (b"t,v\n", "no rows"),
        (b"t,vv\n1,2\n", "no column 'v'; did you mean 'vv'"),
        (b"t,v,v\n1,2,3\n", "columns 2 and 3 all answer to 'v'"),
        (b"t,v\n1,2\n2,about 3\n", "line 3, column 'v': 'about 3' is not a number"),
        (b"t,v\n1,1_000\n", "'1_000' is not a number"),
        (b"t,v\n1,1e999\n", "'1e999' is not a number"),
        (b"t;v\n1;2,5\n2;3.5\n", "line 3, column 'v': '3.5' does not have the decimal mark ','"),
        (b"t,v\n1,2\n2,3,5\n", "line 3: 3 cells under 2 column names"),
        (b't,v\n1,"2\n2,3\n', "line 2: a quote"),
        (b"t,v\n2026-03-01,1\n,2\n", "line 3, column 't': the time is missing"),
        (b"t,v\n2026-03-01,1\n2026-02-30,2\n", "line 3, column 't': '2026-02-30' is not a time"),
        (b"t,v\n13/01/2026,1\n01/02/2026,1\n01/13/2026,2\n", "line 4, column 't': '01/13/2026' does not follow"),
        (b"t,v\n13/01/2026,1\n01/13/2026,2\n", "line 3, column 't'"),
        (b"t,v\n10:00:05,1\n", "has no date"),
        (b"t,v\n1,\x1b[2J\n", r"'\\x1b\[2J' is not a number"),
        (gzip.compress(random.Random(0).randbytes(5000)), "not a table"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx or CSV"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"t,v\n1," + b"1" * 2**21, "line 2: longer than 1 MiB"),
        (b"t,v" + b",x" * 6000 + b"\n1,2\n", "more than 5000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_place(tmp_path, content, words):
    (path := tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"data.csv.*{words}"):
        use(path)


def test_a_file_that_is_absent_or_too_large_is_not_read(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        use(tmp_path / "absent.csv")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(table.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 256 MiB"):
        use(tmp_path / "huge.csv")


def test_short_rows_under_a_wide_header_are_refused_before_they_fill_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_CELLS", 600_000)
    (tmp_path / "wide.csv").write_text("t,v" + ",x" * 1000 + "\n" + "1,2\n" * 30_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="more than 600,000 cells"):
        use(tmp_path / "wide.csv")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 50e6


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1 << 20)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", bytes(2 << 20))
    with pytest.raises(InputError, match="when unpacked"):
        use(tmp_path / "book.xlsx")


def test_a_damaged_file_is_read_or_refused_and_nothing_else(tmp_path):
    chance = random.Random(1)
    seeds = [
        b'Title\n\nt;v;unit\n01.03.2026 10:00;1,5;"a\nb"\n13.03.2026 10:00:00 +01:00;1.200,5;c\n',
        "t\tv\n1773502200\t1e3\n1773502201.5\t(2)\n".encode("utf-16"),
        b"sep=,\nt,v\n3/14/26 3:30 pm,1\n14-Mar-2026,2\n2026-10-25T02:30,3\n",
        workbook_bytes("A"),
    ]
    pieces = [bytes([byte]) for byte in b'\0\r\n",;\t .:-+/#e9\xff'] + [b"9" * 30, "²٣\ufeff".encode(), b"0001-01-01"]
    read = 0
    for _ in range(ROUNDS):
        content = bytearray(chance.choice(seeds))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(content) + 1)
            content[at : at + chance.choice([0, 0, 1, 3, 12])] = chance.choice([b"", *pieces])
        (tmp_path / "data").write_bytes(content)
        options = chance.choice([{}, {}, {"zone": "Europe/Berlin"}, {"epoch_unit": "excel"}, {"header_line": 3}])
        with contextlib.suppress(InputError):
            read += len(use(tmp_path / "data", **options)[1]) > 0
    assert 0 < read < ROUNDS


def test_a_command_gets_the_options_as_one_dialect():
    @click.command()
    @table_options
    def command(dialect):
        assert dialect == Dialect(separator="\t", decimal=",", zone="Asia/Tokyo")

    assert CliRunner().invoke(command, ["--separator=tab", "--decimal=comma", "--zone=Asia/Tokyo"]).exit_code == 0
    assert str(CliRunner().invoke(command, ["--encoding=hex"]).exception).startswith("--encoding: 'hex' is not an")
