-- Times in columns ending in _us are microseconds since 1970, UTC.

-- Batches as they came, committed before they are acknowledged, until their readings are moved into chunks.
CREATE TABLE inbox (
    id INTEGER PRIMARY KEY,
    gateway TEXT NOT NULL,
    latest_us INTEGER NOT NULL, -- readings after this were refused as lying in the future
    payload BLOB NOT NULL
);
CREATE INDEX inbox_by_gateway ON inbox (gateway);

CREATE TABLE channels (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    unit TEXT,
    last_us INTEGER,
    last_value REAL
);

-- A channel's chunks are sorted, and never overlap. Every change of a roll-up comes with a new chunk over that hour,
-- so rising ids tell what has changed.
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    channel_id INTEGER NOT NULL REFERENCES channels,
    first_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL,
    n INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE UNIQUE INDEX chunks_by_time ON chunks (channel_id, last_us);

CREATE TABLE rollups (
    channel_id INTEGER NOT NULL REFERENCES channels,
    hour INTEGER NOT NULL, -- since 1970
    n INTEGER NOT NULL,
    total REAL NOT NULL,
    min REAL NOT NULL,
    max REAL NOT NULL,
    PRIMARY KEY (channel_id, hour)
) WITHOUT ROWID;

CREATE TABLE reports (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL, -- GATEWAY/NAME, or GATEWAY for a report about the gateway itself
    time_us INTEGER NOT NULL,
    kind TEXT NOT NULL,
    digest INTEGER NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (channel, time_us, kind, digest)
);
CREATE INDEX reports_by_kind ON reports (kind, channel, time_us);

-- The latest diagnosis that bears on each channel, and the channel under which it was reported.
CREATE TABLE diagnoses (
    channel TEXT PRIMARY KEY,
    source TEXT NOT NULL,
    time_us INTEGER NOT NULL,
    fault TEXT NOT NULL,
    evidence TEXT NOT NULL
);

CREATE TABLE gateways (
    name TEXT PRIMARY KEY,
    online INTEGER NOT NULL,
    contact_us INTEGER,
    status TEXT NOT NULL DEFAULT '{}'
);

-- Every batch up to `sequence` is stored, set aside, or listed in `missed_batches`.
CREATE TABLE senders (
    gateway TEXT NOT NULL,
    outbox TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    digest INTEGER,
    PRIMARY KEY (gateway, outbox)
) WITHOUT ROWID;

CREATE TABLE early_batches (
    gateway TEXT NOT NULL,
    outbox TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    digest INTEGER NOT NULL,
    PRIMARY KEY (gateway, outbox, sequence)
) WITHOUT ROWID;

CREATE TABLE missed_batches (
    gateway TEXT NOT NULL,
    outbox TEXT NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    PRIMARY KEY (gateway, outbox, first)
) WITHOUT ROWID;

CREATE TABLE refusals (
    id INTEGER PRIMARY KEY,
    received_us INTEGER NOT NULL,
    origin TEXT NOT NULL, -- the topic of a whole message, or the channel of single readings
    reason TEXT NOT NULL,
    readings INTEGER, -- NULL for a whole message
    content BLOB NOT NULL
);

CREATE VIEW trends AS
SELECT channels.name AS channel, strftime('%Y-%m-%dT%H:%M:%SZ', hour * 3600, 'unixepoch') AS start,
       n, total / n AS mean, min, max
FROM rollups JOIN channels ON channels.id = channel_id;

CREATE VIEW set_aside AS
SELECT id, strftime('%Y-%m-%dT%H:%M:%SZ', received_us / 1000000, 'unixepoch') AS received_at,
       origin, reason, readings, CAST(content AS TEXT) AS content
FROM refusals;

CREATE VIEW gateway_status AS
SELECT name AS gateway, online, strftime('%Y-%m-%dT%H:%M:%SZ', contact_us / 1000000, 'unixepoch') AS last_contact_at,
       json_extract(status, '$.backlog_readings') AS backlog_readings,
       json_extract(status, '$.backlog_h') AS backlog_h,
       json_extract(status, '$.capacity_h') AS capacity_h
FROM gateways;
