"""The steps of an import of readings, and of its undoing, that the one writer takes. Each is a short transaction."""

import base64
import time
from collections import Counter
from typing import Any

from nextcheck.errors import InputError
from nextcheck.store.codec import Block, decode, merged
from nextcheck_server.runtime.core import Core
from nextcheck_server.store import holds, imported_readings, imports

_TURN_S = 0.1


def as_text(encoded: bytes) -> str:
    """An encoded block, fit for JSON."""
    return base64.b64encode(encoded).decode()


def begin(core: Core, file_name: str, by: str, units: dict[str, str | None]) -> int:
    """Enter the import in the ledger, and make its channels. `units` has the unit that each is to get, if any."""
    known, most = core.inbox.channel_ids, core.plant.server.max_channels
    if len({*known, *units}) > max(most, len(known)):
        raise InputError(
            f"{file_name}: with its {len(units):,} tags the plant would have more than {most:,} channels; "
            "check the column of tags, or raise server.max_channels"
        )
    with core.writing() as now_us:
        import_id = imports.begin(core.db, "readings", file_name, by, now_us)
        for channel, unit in units.items():
            if made := channel not in known:
                core.inbox.add_channel(channel)
            imported_readings.note_channel(core.db, import_id, known[channel], made, unit)
    return import_id


def store(core: Core, import_id: int, blocks: dict[str, str], on_clash: str) -> dict[str, int]:
    counts: Counter[str] = Counter()
    entry = imports.get(core.db, import_id)
    if not entry or entry["state"] != "unfinished" or not blocks.keys() <= core.inbox.channel_ids.keys():
        raise InputError(f"import {import_id} was undone while it ran, or its channels renamed; import the file again")
    core.file({channel.partition("/")[0] for channel in blocks})
    with core.writing() as now_us:
        imports.note_activity(core.db, import_id, now_us)
        for channel, data in blocks.items():
            whole, channel_id = decode(base64.b64decode(data)), core.inbox.channel_ids[channel]
            block = imported_readings.beside_hand_readings(core.db, channel, whole)
            if block.size < whole.size:
                counts["kept"] += whole.size - block.size
            if not block.size:
                continue
            core.engine.notice_export(channel, int(block.times_us[-1]))
            added, clashing = imported_readings.add(core.db, import_id, channel_id, block, on_clash == "replace")
            if clashing.size and on_clash == "replace":
                _reconsider(core, channel, clashing, added)
            if added.size:
                core.engine.notice_readings(channel, added.times_us.tolist(), added.values.tolist())
            if clashing.size:
                counts["replaced" if on_clash == "replace" else "kept"] += clashing.size
            counts["added"] += added.size
        core.engine.check_limits()
    core.intake.readings += counts["added"]
    return dict(counts)


def finish(core: Core, import_id: int, summary: dict[str, Any]) -> None:
    with core.writing():
        imports.finish(core.db, import_id, summary, {})


def withdraw_some(core: Core, import_id: int) -> dict[str, int] | None:
    """Take out a part of the import's readings, and count them. None when all is done."""
    names = {channel_id: name for name, channel_id in core.inbox.channel_ids.items()}
    query = "SELECT channel_id FROM imported_channels WHERE import_id = ?"
    core.file({names[row[0]].partition("/")[0] for row in core.db.execute(query, (import_id,)) if row[0] in names})
    counts, deadline_s = Counter[str](), time.monotonic() + _TURN_S
    with core.writing():
        while (not counts or time.monotonic() < deadline_s) and (
            done := imported_readings.withdraw_next(core.db, import_id)
        ):
            counts.update(removed=done.removed.size, restored=done.restored.size, shared=done.shared)
            if done.removed.size or done.restored.size:
                _reconsider(core, names[done.channel_id], done.removed, done.restored)
        if not counts:
            imported_readings.withdraw_channels(core.db, import_id)
    if not counts:
        core.intake.reread_channels()
    return dict(counts) or None


def _reconsider(core: Core, channel: str, removed: Block, added: Block) -> None:
    """What was concluded from readings that are gone is withdrawn, and worked out again."""
    since_us, gone_us = int(merged(removed, added).times_us[0]), set(removed.times_us.tolist())
    for element in core.engine.notice_correction(channel, since_us):
        holds.withdraw_conclusions(core.db, element, since_us)
        for hold in holds.lasting_past(core.db, element, since_us - 1):
            if hold.channel == channel and hold.due_us in gone_us:
                holds.remove(core.db, hold)
