"""Bringing the store's list of elements into line with the settings. A change holds from when it is made."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator

from nextcheck.times import DAY_US, to_us
from nextcheck_server.assess import extent
from nextcheck_server.assess.evidence import Triggers, urgent_reports
from nextcheck_server.assess.loaded_past import imported_stretches
from nextcheck_server.assess.schedule import STATE_VERSION
from nextcheck_server.assess.spread import spreads
from nextcheck_server.assess.timeline import Terms, changed_us, spans
from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.ingest.inbox import Inbox
from nextcheck_server.plant import stored_form
from nextcheck_server.plant.elements import Element, Redundancy
from nextcheck_server.plant.settings import Plant
from nextcheck_server.processes import process_class
from nextcheck_server.processes.succession import paired_processes
from nextcheck_server.store import checkpoints, holds, settings_versions
from nextcheck_server.store.chunks import BEFORE_ALL_US
from nextcheck_server.store.settings_versions import SettingsVersion

#: Settings whose change calls for no new review.
_INCIDENTAL = {"asset", "description", "significance", "silent_after", "location", "criticality"}


def groups_of(plant: Plant) -> dict[str, Redundancy]:
    return plant.groups


def enrol(db: sqlite3.Connection, plant: Plant, now_us: int, inbox: Inbox | None = None) -> dict[str, ElementTracker]:
    """A tracker for each element. Settings that differ from the stored ones become a new version."""
    for _ in storing(db, plant, now_us, inbox or Inbox(db)):
        pass
    gone = [(name,) for (name,) in db.execute("SELECT id FROM elements WHERE active") if name not in plant.by_id]
    db.executemany("UPDATE elements SET active = 0 WHERE id = ?", gone)
    db.execute("DELETE FROM asset_indices WHERE asset NOT IN (SELECT asset FROM elements WHERE active)")
    return _trackers(db, plant, settings_versions.by_element(db), now_us)


def storing(db: sqlite3.Connection, plant: Plant, now_us: int, inbox: Inbox) -> Iterator[None]:
    """Store the elements' settings, pausing after each. Advance it inside a transaction, and assess nothing between."""
    stored = {row["id"]: row for row in db.execute("SELECT * FROM elements")}
    contents = settings_versions.latest_contents(db)
    for element in plant.elements:
        before, content = stored.get(element.id), plant.stored_forms[element.id]
        fingerprint = _fingerprint(*(process.type for process in element.processes))
        _save_row(db, element, before, fingerprint, now_us)
        # Nobody noticed late data for an element while it was out of the settings.
        if before and not (before["active"] and _states_fit(before["fingerprint"], fingerprint, element, plant)):
            checkpoints.rewind(db, element.id, BEFORE_ALL_US, keep_history=True)
        if contents.get(element.id) != content:
            version = SettingsVersion(element.id, now_us, BEFORE_ALL_US, "added", content, element.channels, [])
            if element.id in contents:
                last = settings_versions.of_element(db, element.id)[-1]
                version = _changed(db, inbox, element, last, version._replace(action="changed"))
            else:
                _put_installed_in_force(db, element)
            settings_versions.add(db, version)
        yield


def recompute(db: sqlite3.Connection, tracker: ElementTracker, since_us: int, now_us: int, by: str, why: str) -> None:
    """Make the present settings hold from a time on, and withdraw what was found since."""
    element = tracker.element
    last = settings_versions.of_element(db, element.id)[-1]
    # The settings may have held for longer already, and go on doing so.
    held_us = min(since_us, last.since_us)
    version = SettingsVersion(element.id, now_us, held_us, "recomputed", last.content, last.channels, [], by, why)
    settings_versions.add(db, version)
    if since_us == BEFORE_ALL_US:
        _put_installed_in_force(db, element)
    holds.withdraw_all(db, element.id, since_us)
    follow_store(db, tracker)


def _save_row(
    db: sqlite3.Connection, element: Element, before: sqlite3.Row | None, fingerprint: str, now_us: int
) -> None:
    row = {
        key: getattr(element, key)
        for key in ("id", "asset", "kind", "description", "significance", "location", "criticality")
    }
    row |= {"active": 1, "fingerprint": fingerprint}
    if before is None:
        db.execute(f"INSERT INTO elements ({', '.join(row)}, added_us) VALUES (:{', :'.join(row)}, {now_us:d})", row)
    elif any(before[key] != value for key, value in row.items()):
        db.execute(f"UPDATE elements SET {', '.join(f'{key} = :{key}' for key in row)} WHERE id = :id", row)


def _put_installed_in_force(db: sqlite3.Connection, element: Element) -> None:
    installed_us = element.installed and to_us(element.installed)
    db.execute("UPDATE elements SET installed_us = ?, began_by_us = NULL WHERE id = ?", (installed_us, element.id))


def _changed(
    db: sqlite3.Connection, inbox: Inbox, element: Element, last: SettingsVersion, version: SettingsVersion
) -> SettingsVersion:
    """The version, with the time from which it holds: just after the last evidence that was there before it."""
    if _INCIDENTAL.issuperset(stored_form.differences(last.content, version.content)):
        return version._replace(since_us=last.since_us)
    db.execute("UPDATE lives SET kind = ? WHERE unit = ? AND kind IS NULL AND record_id", (element.kind, element.id))
    added_us, began_us, *reached_us = db.execute(
        "SELECT added_us, coalesce(installed_us, (SELECT min(assessed_us) FROM conclusions WHERE element = ?1)), "
        "settled_us, (SELECT max(position_us) FROM checkpoints WHERE element = ?1) FROM elements WHERE id = ?1",
        (element.id,),
    ).fetchone()
    reviewed_us = max(time_us or BEFORE_ALL_US for time_us in reached_us)
    if reviewed_us <= BEFORE_ALL_US:
        _put_installed_in_force(db, element)
        return version
    earlier = stored_form.loaded(last.content)[0]
    if not earlier.channels and imported_stretches(db, element.channels):
        # Nothing measured was judged before, so it is as though the channels had come with the element.
        checkpoints.rewind(db, element.id, BEFORE_ALL_US)
        _put_installed_in_force(db, element)
        return version
    new_processes = _new_processes(db, inbox, earlier, element)
    if not earlier.channels:
        db.execute("UPDATE elements SET began_by_us = coalesce(began_by_us, added_us) WHERE id = ?", (element.id,))
    # An earlier date of installation only adds hours. A later one would take some away, which needs `recompute`.
    is_older = element.installed is not None and began_us is not None and to_us(element.installed) < began_us
    if is_older:
        _put_installed_in_force(db, element)
    if is_older or new_processes:
        checkpoints.rewind(db, element.id, BEFORE_ALL_US, keep_history=True)
    evidence_us = extent.last_us(db, inbox, earlier.channels) if earlier.channels else max(version.changed_us, added_us)
    since_us = max(evidence_us or BEFORE_ALL_US, reviewed_us + 1)
    return version._replace(since_us=since_us, new_processes=new_processes)


def _new_processes(db: sqlite3.Connection, inbox: Inbox, earlier: Element, element: Element) -> list[str]:
    """Those with something to learn from the stored past: new ones, and those whose new channels have all of it."""
    carried_on = set()
    for old, new in paired_processes(earlier.processes, element.processes):
        gone, come = set(old.channels) - set(new.channels), set(new.channels) - set(old.channels)
        old_us, new_us = (extent.first_us(db, inbox, channels) if gone and come else 0 for channels in (gone, come))
        if not (gone and come) or (old_us is not None and (new_us is None or new_us > old_us + DAY_US)):
            carried_on.add(new.label)
    return [p.label for p in element.processes if p.label not in carried_on and (p.channels or p.type == "trend")]


def _trackers(
    db: sqlite3.Connection, plant: Plant, versions: dict[str, list[SettingsVersion]], now_us: int
) -> dict[str, ElementTracker]:
    trackers, spread_of = {}, spreads(db, plant)
    for row in db.execute("SELECT * FROM elements WHERE active"):
        element = plant.by_id[row["id"]]
        tracker = trackers[element.id] = ElementTracker(
            element, row["added_us"], BEFORE_ALL_US, urgent_reports(element), spread=spread_of[element.id]
        )
        _follow(tracker, row, versions[element.id], plant.groups.get(element.id))
    for name, position_us, triggers in checkpoints.positions(db):
        trackers[name].position_us, trackers[name].triggers = position_us, Triggers(**triggers)
    for name, assessed_us, clock_us, damage, text in db.execute(
        "SELECT element, assessed_us, clock_us, damage, details FROM assessments"
    ):
        if name in trackers:
            tracker, details = trackers[name], json.loads(text)
            tracker.shown_us, tracker.clock_us, tracker.running = assessed_us, clock_us, details.get("running") != 0
            tracker.note_shown(bool(damage), details)
            is_reviewed = tracker.position_us > BEFORE_ALL_US and tracker.position_us >= tracker.settled_us
            tracker.is_unchanged = is_reviewed and versions[name][-1].changed_us < clock_us
            if tracker.element.channels:
                tracker.resume(clock_us, now_us, plant.alerts.gateway_silent_after)
    return {element.id: trackers[element.id] for element in plant.elements}


def follow_store(db: sqlite3.Connection, tracker: ElementTracker) -> None:
    """After the element's versions have changed."""
    row = db.execute("SELECT * FROM elements WHERE id = ?", (tracker.element.id,)).fetchone()
    _follow(tracker, row, settings_versions.of_element(db, tracker.element.id), tracker.terms.group)


def _follow(
    tracker: ElementTracker, row: sqlite3.Row, versions: list[SettingsVersion], group: Redundancy | None
) -> None:
    tracker.installed_us = row["installed_us"] or row["credible_us"] or BEFORE_ALL_US
    tracker.is_dated, tracker.settled_us = row["installed_us"] is not None, row["settled_us"] or BEFORE_ALL_US
    *earlier, (last, _) = spans(versions)
    tracker.terms = Terms(
        tracker.element, group, last.since_us, changed_us(versions, last.since_us) if earlier else BEFORE_ALL_US
    )
    tracker.former_channels = {
        channel: until_us
        for version, until_us in earlier
        for channel in version.channels
        if channel not in last.channels
    }


def _fingerprint(*types: str) -> str:
    """The version of the saved state of each of an element's models."""
    return json.dumps({"": STATE_VERSION} | {name: process_class(name).state_version for name in types})


def _states_fit(stored: str, present: str, element: Element, plant: Plant) -> bool:
    """Whether the element's checkpoints were made by the models of this release."""
    if not stored.startswith("{"):
        return stored == _first_release_fingerprint(element, plant.groups.get(element.id))
    return stored == present or all(json.loads(present).get(key, one) == one for key, one in json.loads(stored).items())


def _first_release_fingerprint(element: Element, group: Redundancy | None) -> str:
    """A store of schema 006 has no versions of the settings, only this digest of them and of the models."""
    terms = [
        STATE_VERSION,
        element.model_dump(mode="json", exclude_defaults=True, exclude={"processes", *_INCIDENTAL}),
        [
            (process_class(process.type).state_version, process.model_dump(mode="json", exclude_defaults=True))
            for process in element.processes
        ],
        group and group.model_dump(mode="json"),
    ]
    return hashlib.sha256(json.dumps(terms, sort_keys=True).encode()).hexdigest()[:24]
