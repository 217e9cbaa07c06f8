-- An element that leaves the settings stays here, inactive, with its history.
CREATE TABLE elements (
    id TEXT PRIMARY KEY,
    asset TEXT NOT NULL,
    kind TEXT,
    description TEXT NOT NULL,
    significance REAL NOT NULL,
    active INTEGER NOT NULL,
    added_us INTEGER NOT NULL,
    fingerprint TEXT NOT NULL -- of the settings that its checkpoints were made under
);
CREATE INDEX elements_by_asset ON elements (asset);

CREATE TABLE records (
    id INTEGER PRIMARY KEY,
    element TEXT NOT NULL REFERENCES elements,
    kind TEXT NOT NULL,
    at_us INTEGER NOT NULL,
    author TEXT NOT NULL,
    note TEXT NOT NULL,
    value REAL,
    process TEXT,
    defect TEXT,
    downtime_h REAL,
    withdrawn INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX records_by_element ON records (element, at_us);

-- Each version of each record, the first included.
CREATE TABLE record_versions (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records,
    changed_us INTEGER NOT NULL,
    changed_by TEXT NOT NULL,
    action TEXT NOT NULL,
    why TEXT NOT NULL,
    content TEXT NOT NULL
);
CREATE INDEX record_versions_by_record ON record_versions (record_id);

-- Finished lives: ended by a record, or imported under the name `unit`.
CREATE TABLE lives (
    id INTEGER PRIMARY KEY,
    kind TEXT,
    unit TEXT NOT NULL,
    record_id INTEGER UNIQUE REFERENCES records,
    ended_us INTEGER,
    age_h REAL NOT NULL,
    failed INTEGER NOT NULL,
    lessons TEXT NOT NULL
);
CREATE INDEX lives_by_kind ON lives (kind);

-- An element's whole model state after its review number `number`, which took in everything up to `position_us`.
CREATE TABLE checkpoints (
    id INTEGER PRIMARY KEY,
    element TEXT NOT NULL REFERENCES elements,
    number INTEGER NOT NULL,
    position_us INTEGER NOT NULL,
    triggers TEXT NOT NULL,
    state BLOB NOT NULL
);
CREATE UNIQUE INDEX checkpoints_by_element ON checkpoints (element, position_us, number);

CREATE TABLE assessments (
    element TEXT PRIMARY KEY REFERENCES elements,
    state TEXT NOT NULL,
    due_us INTEGER NOT NULL,
    firm INTEGER NOT NULL,
    safety_index REAL,
    remaining_guaranteed_h REAL,
    process TEXT NOT NULL,
    reason TEXT NOT NULL,
    assessed_us INTEGER NOT NULL,
    clock_us INTEGER NOT NULL, -- the element's time when the row was written
    details TEXT NOT NULL
);

CREATE TABLE conclusions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    element TEXT NOT NULL REFERENCES elements,
    state TEXT NOT NULL,
    due_us INTEGER NOT NULL,
    firm INTEGER NOT NULL,
    safety_index REAL,
    remaining_guaranteed_h REAL,
    process TEXT NOT NULL,
    reason TEXT NOT NULL,
    assessed_us INTEGER NOT NULL,
    by_clock INTEGER NOT NULL -- time alone brought it about, so a replay of the readings does not
);
CREATE INDEX conclusions_by_element ON conclusions (element, assessed_us);

CREATE TABLE asset_indices (
    asset TEXT PRIMARY KEY,
    safety_index REAL,
    weakest_link TEXT NOT NULL
);

CREATE VIEW next_inspections AS
SELECT element, asset, state, strftime('%Y-%m-%dT%H:%M:%SZ', due_us / 1000000, 'unixepoch') AS due_at, firm,
       safety_index, remaining_guaranteed_h, reason,
       strftime('%Y-%m-%dT%H:%M:%SZ', assessed_us / 1000000, 'unixepoch') AS assessed_at, kind, process
FROM assessments JOIN elements ON elements.id = element
WHERE active
ORDER BY due_us, element;

CREATE VIEW assessment_history AS
SELECT element, asset, state, strftime('%Y-%m-%dT%H:%M:%SZ', due_us / 1000000, 'unixepoch') AS due_at, firm,
       safety_index, remaining_guaranteed_h, reason,
       strftime('%Y-%m-%dT%H:%M:%SZ', assessed_us / 1000000, 'unixepoch') AS assessed_at, kind, process
FROM conclusions JOIN elements ON elements.id = element
ORDER BY element, assessed_us, conclusions.id;

CREATE VIEW maintenance_log AS
SELECT element, kind, strftime('%Y-%m-%dT%H:%M:%SZ', at_us / 1000000, 'unixepoch') AS at, author, note,
       value, process, defect, downtime_h, id
FROM records
WHERE NOT withdrawn
ORDER BY at_us, id;

CREATE VIEW maintenance_audit AS
SELECT record_versions.id, record_id, element,
       strftime('%Y-%m-%dT%H:%M:%SZ', changed_us / 1000000, 'unixepoch') AS changed_at, changed_by, action, why, content
FROM record_versions JOIN records ON records.id = record_id;

CREATE VIEW asset_safety AS
SELECT asset, safety_index, weakest_link FROM asset_indices;

CREATE VIEW past_lives AS
SELECT kind, unit, strftime('%Y-%m-%dT%H:%M:%SZ', ended_us / 1000000, 'unixepoch') AS ended_at, age_h, failed
FROM lives;
