"""The CSV source: which file to read next, and when."""

import logging
import os
import time
from bisect import bisect_left
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from nextcheck.errors import InputError
from nextcheck.tables.workbook import is_workbook
from nextcheck_agent.sources.base import Output, Source
from nextcheck_agent.sources.csv.export import read_export
from nextcheck_agent.sources.csv.log import LogFile, Place
from nextcheck_agent.sources.csv.mapping import Readings
from nextcheck_agent.sources.csv.rotation import Age, age_of, find_moved, open_rotated, rotated_after
from nextcheck_agent.sources.csv.settings import SAMPLE, CsvSettings

log = logging.getLogger(__name__)

#: A followed file that has never been seen to grow is taken to be complete when it is this old.
_COMPLETE_AFTER_S = 600


class CsvSource(Source[CsvSettings]):
    settings_model = CsvSettings
    sample = SAMPLE
    finite = True

    def run(self, out: Output) -> None:
        follow = out.follow and self.settings.follow
        with ExitStack() as held:
            reader = _Reader(self.settings, out, follow, held)
            while True:
                reader.catch_up()
                if not follow or not out.wait(self.settings.every.total_seconds()):
                    return


class _Reader:
    """Keeps the file open between looks, so that its last rows can be read even after it is moved or deleted."""

    def __init__(self, settings: CsvSettings, out: Output, follow: bool, held: ExitStack) -> None:
        self._settings, self._path, self._out, self._follow, self._held = settings, settings.path, out, follow, held
        saved = out.position
        self._place = Place.model_validate(saved) if saved and "cursor" in saved else None
        self._open: tuple[BinaryIO, LogFile] | None = None
        self._last_look: object = None
        self._is_live = False
        self._complained_at = -60.0

    def catch_up(self) -> None:
        """Emit all that has been written since the last call."""
        look = self._look()
        if look == self._last_look:
            return
        try:
            file = self._path.open("rb", buffering=0)
        except OSError as error:
            if not self._place or not isinstance(error, FileNotFoundError):
                raise InputError(f"{self._path}: cannot be read ({error.strerror}); check the path") from None
            self._finish_rotated()
            self._out.trouble(f"{self._path} has gone; check the program that writes it", "file")
        else:
            with ExitStack() as closing:
                closing.enter_context(file)
                self._read_current(file, closing)
        self._last_look, self._is_live = look, True

    def _look(self) -> object:
        """What changes when there may be more to read."""
        try:
            now = self._path.stat()
            current = (now.st_ino, now.st_size, now.st_mtime_ns, time.time() - now.st_mtime > _COMPLETE_AFTER_S)
        except OSError:
            current = None
        return current, self._open and os.fstat(self._open[0].fileno()).st_size

    def _read_current(self, file: BinaryIO, closing: ExitStack) -> None:
        if is_workbook(file.read(8)):
            read_export(self._settings, self._out)
            return
        goes_on = self._place is not None and self._place.is_in(file)
        if goes_on and self._open and os.path.sameopenfile(file.fileno(), self._open[0].fileno()):
            self._read_to_end(self._open[1], self._age(file), finished=self._is_finished(file))
            return
        if not goes_on:
            self._finish_rotated()
        if not self._has_a_row(file):
            return
        current = LogFile(file, str(self._path), self._settings, self._place, self._is_finished(file))
        if not goes_on and current.is_newest_first():
            read_export(self._settings, self._out)
            return
        if goes_on:
            self._add_new_channels(file)
        self._read_to_end(current, self._age(file), finished=self._is_finished(file))
        if self._place and self._place.is_in(file):
            self._held.close()
            self._held.enter_context(closing.pop_all())
            self._open = file, current

    def _has_a_row(self, file: BinaryIO) -> bool:
        """Whether a file has more than the start of its header. One that is never going to is an error."""
        file.seek(0)
        opening = file.read(1 << 16)
        lines = [line for line in opening.splitlines(keepends=True) if line.strip(b"\0 \r\n")]
        has_whole_line = len(lines) > 1 or opening.endswith((b"\n", b"\r")) or len(opening) == 1 << 16
        return bool(lines and has_whole_line) or len(opening) == 1 << 16 or not (self._follow or self._place)

    def _finish_rotated(self) -> None:
        """Read the rest of the file that was being read, wherever it is now, and of any that came after it."""
        if self._place is None:
            return
        moved = None
        if self._open and self._place.is_in(self._open[0]):
            self._read_to_end(self._open[1], self._age(self._open[0]), finished=True)
        if self._place.checksum is not None:
            moved = find_moved(self._path, self._place.cursor.offset, self._place.checksum)
        if moved:
            self._read_rotated(moved)
        for later in rotated_after(self._path, age_of(moved) if moved else self._place.age):
            self._read_rotated(later)

    def _read_rotated(self, path: Path) -> None:
        with open_rotated(path) as file:
            if self._has_a_row(file):
                self._read_to_end(LogFile(file, str(path), self._settings, self._place, True), age_of(path), True)

    def _add_new_channels(self, file: BinaryIO) -> None:
        """Send the history of channels that the settings have gained since it was read."""
        assert self._place
        added = {name: one for name, one in self._settings.channels.items() if name not in self._place.channels}
        if not added:
            return
        again = LogFile(file, str(self._path), self._settings.model_copy(update={"channels": added}), None, True)
        end = self._place.cursor.line
        while again.cursor.line < end and (readings := again.next_block(take_open_line=True)):
            if self._out.stopping:
                return
            earlier = readings.part(slice(bisect_left(readings.lines, end)))
            self._out.emit(earlier.times_us, earlier.values, replay=True)
        self._place.channels = list(self._settings.channels)
        self._out.emit([], {}, position=self._place.model_dump(), replay=True)

    def _read_to_end(self, file: LogFile, age: Age, finished: bool) -> None:
        while not self._out.stopping and (readings := file.next_block(take_open_line=finished)):
            self._place = file.place(age, self._is_live or bool(self._place and self._place.grows))
            is_fresh = self._is_live and len(readings.times_us) < 1000
            self._out.emit(readings.times_us, readings.values, position=self._place.model_dump(), replay=not is_fresh)
            self._log_complaint(readings)
        problem = None if self._out.stopping else file.mapping.why_no_rows()
        if problem and not self._follow:
            raise InputError(problem)
        if problem:
            self._out.trouble(problem, "file")
        else:
            self._out.recovered("file")
            self._out.recovered()

    def _is_finished(self, file: BinaryIO) -> bool:
        """Whether a last line without its end is all that there will be."""
        if not self._follow:
            return True
        return (
            not (self._place and self._place.grows)
            and time.time() - os.fstat(file.fileno()).st_mtime > _COMPLETE_AFTER_S
        )

    def _age(self, file: BinaryIO) -> Age:
        return os.fstat(file.fileno()).st_mtime_ns, 1

    def _log_complaint(self, readings: Readings) -> None:
        if readings.complaint and time.monotonic() - self._complained_at >= 60:
            self._complained_at = time.monotonic()
            log.warning("%s (such readings are counted by the server, and left out)", readings.complaint)
