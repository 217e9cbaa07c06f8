"""One unit's rows as a history, which is read in parts, so that its length does not matter."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nextcheck.analysis.unit_rows import UnitRows
from nextcheck.models.arrays import Flags, Floats
from nextcheck.models.trend.engine import Trend
from nextcheck.models.trend.evaluation.unit_history import UnitHistory
from nextcheck.tables.spool import Records

#: A column is silent when its last reading is older than so many of its longer intervals.
_SILENT_INTERVALS = 3
_LONGER_QUANTILE = 0.9


class UnitRecord:
    """The rows have `values`, and may have `conditions`. `failed` is for the unit, or for each row of the table."""

    def __init__(self, name: str, rows: UnitRows, failed: bool | Flags, has_clocks: bool) -> None:
        self.name, self._rows, self._has_clocks = name, rows, has_clocks
        self.failed = self._has_stops = False
        #: How many of its rows are not at a stop.
        self.size = 0
        for records in rows.stretches(rows.units[name]):
            self.failed |= failed if isinstance(failed, bool) else bool(failed[records["row"]].any())
            self._has_stops |= bool(records["stopped"].any())
            self.size += int(np.count_nonzero(~records["stopped"]))
        self.last_row, self.last_time = int(records["row"][-1]), records["time"][-1].item()

    def parts(self) -> Iterator[UnitHistory]:
        """In order of age, without the rows at a stop. None is empty."""
        held = None
        for records, ages in self._aged():
            if len(kept := records.compress(~records["stopped"])):
                if "conditions" in (kept.dtype.names or ()):
                    held = _held(kept["conditions"], held)
                clocks = self._rows.times(kept) if self._has_clocks else None
                yield UnitHistory(self.name, ages[~records["stopped"]], kept["values"], self.failed, held, clocks)

    def history(self, every: int = 1) -> UnitHistory:
        """All at once, or only every so many rows."""
        columns: dict[str, Floats] = {}
        seen = 0
        for part in self.parts():
            start, rows = -(-seen // every), slice(-seen % every, None, every)
            for name in ("ages", "values", "conditions", "clocks"):
                if (column := getattr(part, name)) is not None:
                    if not seen:
                        columns[name] = np.empty((-(-self.size // every), *column.shape[1:]))
                    columns[name][start : start + len(column[rows])] = column[rows]
            seen += len(part.ages)
        return UnitHistory(self.name, failed=self.failed, **columns)

    def feed(self, trend: Trend) -> tuple[float, dict[str, float]]:
        """Gives the age at the last row, and for each channel that has readings, how old the last one is by then."""
        read: dict[str, float] = {}
        for part in self.parts():
            part.feed(trend)
            for channel, column in zip(trend.spec.channels, part.values.T, strict=True):
                if len(ages := part.ages[~np.isnan(column)]):
                    read[channel] = float(ages[-1])
        age = float(part.ages[-1])
        return age, {channel: age - read[channel] for channel in trend.spec.channels if channel in read}

    def is_silent(self, column: int, ago: float) -> bool:
        """Whether a last reading so old is overdue, by the column's intervals, or by the rows' if it has none."""
        for own in (True, False) if ago else ():
            short, count, last = 0, 0, np.empty(0)
            for part in self.parts():
                ages = np.append(last, part.ages[~np.isnan(part.values[:, column])] if own else part.ages)
                steps, last = np.diff(ages), ages[-1:]
                short += int(np.count_nonzero((steps > 0) & (ago > _SILENT_INTERVALS * steps)))
                count += int(np.count_nonzero(steps))
            if count:
                return short > int(_LONGER_QUANTILE * (count - 1))
        return False

    def _aged(self) -> Iterator[tuple[Records, Floats]]:
        """Numbers are ages as they stand. Dates, and numbers that begin below zero, count from the first."""
        zero = None
        for records in self._rows.stretches(self._rows.units[self.name]):
            times = self._rows.times(records)
            if zero is None:
                zero = times[0] if self._rows.is_dated or times[0] < 0 else 0.0
                first_age = last_age = times[0] - zero
                run, was_running = 0.0, False
            ages = times - zero
            if self._has_stops:
                steps = np.diff(ages, prepend=last_age) * np.append(was_running, ~records["stopped"][:-1])
                runs = np.cumsum(np.append(run, steps))[1:]
                last_age, was_running, run = ages[-1], not records["stopped"][-1], runs[-1]
                ages = first_age + runs
            yield records, ages


class Histories(Sequence[UnitHistory]):
    """Each unit's whole history, which is put together only when it is asked for."""

    def __init__(self, records: list[UnitRecord]) -> None:
        self.records = records

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, key: Any) -> Any:
        return Histories(self.records[key]) if isinstance(key, slice) else self.records[key].history()


def _held(columns: Floats, earlier: Floats | None) -> Floats:
    """Each empty cell takes the value above it, as a channel's last word holds in the server."""
    columns = np.concatenate([columns[:1] if earlier is None else earlier[-1:], columns])
    last_known = np.maximum.accumulate(np.where(np.isnan(columns), 0, np.arange(len(columns))[:, None]), axis=0)
    return np.take_along_axis(columns, last_known, axis=0)[1:]
