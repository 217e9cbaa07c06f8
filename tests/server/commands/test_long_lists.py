"""Long lists take a quicker way to the terminal than short ones, and must say the same."""

import json
import math

import pytest

from nextcheck.console import print_json
from nextcheck_server.commands.common import print_json_rows, print_table

TEXTS = ['},\n    {"', "Größe \x1b[31m", "100 %s", ""]


def rows(count):
    return [{"name": f"e{n}", "index": n / 7 if n % 3 else None, "text": TEXTS[n % len(TEXTS)]} for n in range(count)]


@pytest.mark.parametrize("count", [0, 1, 200, 401])
def test_rows_of_json_are_printed_like_any_json(capsys, count):
    print_json(rows(count))
    expected = capsys.readouterr().out
    print_json_rows(rows(count))
    assert capsys.readouterr().out == expected


def test_an_unbounded_value_is_null(capsys):
    print_json_rows([{"index": math.inf}, {"index": 1.5}])
    assert json.loads(capsys.readouterr().out) == [{"index": None}, {"index": 1.5}]


def test_a_long_table_has_the_cells_of_a_short_one(capsys):
    printed = []
    for count in (8, 300):
        print_table(rows(count), ["name", "index", "text"], ["text"])
        printed.append([line.split() for line in capsys.readouterr().out.splitlines() if "─" not in line])
    assert printed[1][:9] == printed[0]
    assert len(printed[1]) == 301
