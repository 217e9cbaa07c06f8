"""What `overshoot` and `fatigue` share: reading a load from a table, screening it, and saying what was left out."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from nextcheck.analysis import keywords
from nextcheck.analysis.inputs import Source, table_of
from nextcheck.analysis.mixed_series import SAMPLED_ROWS, Sample, check_one_series
from nextcheck.analysis.text import counted
from nextcheck.analysis.time_units import UNIT_US, unit_of
from nextcheck.errors import InputError
from nextcheck.messages import option
from nextcheck.models.arrays import Floats, Integers
from nextcheck.models.loads.screening import LARGEST_READING, Screened, screen_record
from nextcheck.models.loads.summary import LeftOut
from nextcheck.tables import Dialect, Table
from nextcheck.tables.text import printable
from nextcheck.times import describe_hours

_MOST_REGIMES = 50
_MOST_PLACES = 20
_STRETCH_ROWS = 32_768
_NOTABLE_STUCK_SHARE = 0.05


@dataclass(frozen=True)
class LoadFile:
    screened: Screened
    #: A number for the regime of each screened row, where a column gives them.
    regimes: Floats | None
    left_out: LeftOut
    false_places: list[str]

    @property
    def values(self) -> Floats:
        return self.screened.values[self.screened.believed]

    @property
    def hours(self) -> float:
        rows = self.screened
        return float(rows.intervals_us[~(rows.gap | rows.stuck)].sum()) / UNIT_US["h"]

    def left_out_figures(self) -> dict[str, Any]:
        return self.left_out._asdict() | {"false_at": self.false_places}

    def left_out_text(self) -> str:
        left_out, kinds = self.left_out, []
        if left_out.gaps:
            kinds.append(f"{counted(left_out.gaps, 'gap')} ({describe_hours(left_out.gap_s / 3600)})")
        if left_out.unreadable:
            kinds.append(counted(left_out.unreadable, "empty or unreadable value"))
        if left_out.stuck_readings:
            kinds.append(counted(left_out.stuck_readings, "stuck reading"))
        if left_out.false_readings:
            first = self.screened.values[self.screened.false][0]
            kinds.append(
                f"{counted(left_out.false_readings, 'false reading')}, such as {first:.6g} in {self.false_places[0]}. "
                f"If real overloads can be that brief, add {option('shortest_overload', '0s')}"
            )
        lines = [f"Left out: {'; '.join(kinds) or 'nothing'}."]
        if self.screened.size > 1 and not np.ptp(self.screened.values):
            lines.append("The load never changes. Check that its sensor works.")
        elif left_out.stuck_readings > _NOTABLE_STUCK_SHARE * self.screened.size:
            lines.append(
                f"The sensor seems stuck for {left_out.stuck_readings / self.screened.size:.0%} of the record. "
                f"If the load really stood still, say for how long it can, as in {option('longest_hold', '8h')}."
            )
        return "\n".join(lines)


def read_load(
    path: Source,
    value: str,
    time: str | None,
    dialect: Dialect,
    time_unit: str | None,
    valid_range: tuple[float, float] | None,
    shortest_overload: timedelta | str | None,
    regime: str | None = None,
    longest_hold: timedelta | str | None = None,
) -> LoadFile:
    """Raises InputError. Without a time column, the rows count as a second apart."""
    shortest_s, hold_s = _seconds("shortest_overload", shortest_overload), _seconds("longest_hold", longest_hold)
    time_unit = keywords.optional_choice("time_unit", time_unit, UNIT_US)
    valid_range = keywords.optional_range("valid_range", valid_range)
    low, high = valid_range or (-LARGEST_READING, LARGEST_READING)
    if low >= high:
        raise InputError(f"{option('valid_range')}: {low:g} is not below {high:g}; give the lower end first")
    table = table_of(path, dialect, [time, value, regime])
    rows, times_us = _times(table, time, time_unit)
    values = table.numbers(value)[rows]
    check_one_series(table, path, _sample(rows, times_us, values), [time, value, regime], "keep the rows of one")
    readable = (values >= max(low, -LARGEST_READING)) & (values <= min(high, LARGEST_READING))
    if not readable.any():
        cure = f"widen {option('valid_range')}" if valid_range else "name the column of the load"
        raise InputError(f"{path}, column {printable(value)!r}: there is no usable reading; {cure}")
    rows, times_us, values = rows[readable], times_us[readable], values[readable]
    screened = screen_record(times_us, values, shortest_s, hold_s)
    left_out = LeftOut.of(screened)._replace(unreadable=len(table) - screened.size)
    places = [table.place(row) for row in rows[screened.false][:_MOST_PLACES]]
    return LoadFile(screened, _regimes(table, regime, path)[rows] if regime else None, left_out, places)


def _sample(rows: Integers, times_us: Integers, values: Floats) -> Sample:
    """From the readings in the order of time."""
    places = np.flatnonzero(np.arange(len(rows)) % _STRETCH_ROWS < _STRETCH_ROWS * SAMPLED_ROWS / len(rows))
    places = places[np.argsort(rows[places])]
    return Sample(rows[places], (times_us[places] - times_us[0]).astype(float), values[places])


def _seconds(keyword: str, given: object) -> float | None:
    if given is None:
        return None
    duration = keywords.duration(keyword, given)
    if duration is None or duration < timedelta(0):
        raise keywords.refusal(keyword, given, 'is not a duration; give a timedelta, or text like "0.5s"')
    return duration.total_seconds()


def _times(table: Table, column: str | None, time_unit: str | None) -> tuple[Integers, Integers]:
    """The rows in the order of time, and their times."""
    if column is None:
        return np.arange(len(table)), np.arange(len(table)) * 10**6
    times = table.times(column)
    order = times.order()
    if times.instants_us is not None:
        return order, times.instants_us[order]
    offsets_us = (times.values[order] - times.values[order[0]]) * UNIT_US[
        unit_of(table, column, times, time_unit) or "s"
    ]
    if not offsets_us[-1] < 2**62:
        raise InputError(
            f"{table.place(int(order[-1]))}: the time is ages after the first; check it, and {option('time_unit')}"
        )
    return order, offsets_us.round().astype(np.int64)


def _regimes(table: Table, column: str, path: Source) -> Floats:
    texts = table.different_texts(column)
    names = sorted({*texts.values()})
    if len(names) > _MOST_REGIMES:
        raise InputError(
            f"{path}, column {printable(column)!r}: {len(names):,} different values are too many regimes; "
            f"name a column with at most {_MOST_REGIMES}"
        )
    labels = {cell: float(names.index(text)) for cell, text in texts.items()}
    return np.concatenate(list(table.meaning_blocks(column, labels)))
