CREATE TABLE alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    subject TEXT NOT NULL, -- what it is about, and the end of its MQTT topic
    condition TEXT NOT NULL,
    conditions TEXT NOT NULL, -- a JSON list of all that hold, the worst first
    severity TEXT NOT NULL,
    element TEXT,
    gateway TEXT,
    assets TEXT NOT NULL, -- a JSON list
    place TEXT NOT NULL,
    what TEXT NOT NULL,
    why TEXT NOT NULL,
    advice TEXT NOT NULL,
    due_us INTEGER,
    message TEXT NOT NULL,
    raised_us INTEGER NOT NULL,
    told_us INTEGER NOT NULL, -- when it last asked to be acknowledged
    told_due_us INTEGER,
    life_began_us INTEGER NOT NULL,
    last_record TEXT NOT NULL, -- the element's latest record when it was raised, or last got worse
    repeats INTEGER NOT NULL, -- how often the condition had come in the day before
    acknowledged_us INTEGER,
    acknowledged_by TEXT,
    shelved_until_us INTEGER,
    escalated_us INTEGER,
    cleared_us INTEGER,
    standing INTEGER NOT NULL -- open, or cleared by hand while its cause lasts
);
CREATE UNIQUE INDEX alerts_standing ON alerts (subject) WHERE standing;
CREATE INDEX alerts_by_subject ON alerts (subject);
CREATE INDEX alerts_by_element ON alerts (element);
CREATE INDEX alerts_by_clearing ON alerts (cleared_us);

CREATE TABLE alert_events (
    id INTEGER PRIMARY KEY,
    alert_id INTEGER NOT NULL REFERENCES alerts,
    at_us INTEGER NOT NULL,
    event TEXT NOT NULL,
    condition TEXT NOT NULL,
    severity TEXT NOT NULL,
    author TEXT NOT NULL,
    note TEXT NOT NULL
);
CREATE INDEX alert_events_by_alert ON alert_events (alert_id);

-- Messages for people, queued in the transaction that gave rise to them. A route goes by its name, never its URL.
CREATE TABLE notices (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    route TEXT NOT NULL,
    alert_id INTEGER REFERENCES alerts,
    event TEXT NOT NULL,
    severity TEXT NOT NULL,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    queued_us INTEGER NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    tried_us INTEGER,
    sent_us INTEGER,
    problem TEXT
);
CREATE INDEX notices_waiting ON notices (route, id) WHERE sent_us IS NULL;
CREATE INDEX notices_by_alert ON notices (alert_id);
CREATE INDEX notices_by_route ON notices (route, queued_us);

-- When the last digest was due, and when the broker was last given every retained alert.
CREATE TABLE alert_marks (
    name TEXT PRIMARY KEY,
    time_us INTEGER NOT NULL
);

CREATE VIEW alert_history AS
SELECT id, element, severity, message,
       strftime('%Y-%m-%dT%H:%M:%SZ', raised_us / 1000000, 'unixepoch') AS raised_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', acknowledged_us / 1000000, 'unixepoch') AS acknowledged_at,
       acknowledged_by,
       CASE WHEN cleared_us IS NOT NULL THEN 'cleared' WHEN shelved_until_us IS NOT NULL THEN 'shelved'
            WHEN acknowledged_us IS NOT NULL THEN 'acknowledged' ELSE 'unacknowledged' END AS state,
       condition, conditions,
       CASE json_array_length(assets) WHEN 1 THEN json_extract(assets, '$[0]') END AS asset, gateway,
       strftime('%Y-%m-%dT%H:%M:%SZ', due_us / 1000000, 'unixepoch') AS due_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', shelved_until_us / 1000000, 'unixepoch') AS shelved_until,
       strftime('%Y-%m-%dT%H:%M:%SZ', escalated_us / 1000000, 'unixepoch') AS escalated_at,
       place, what, why, advice,
       strftime('%Y-%m-%dT%H:%M:%SZ', cleared_us / 1000000, 'unixepoch') AS cleared_at
FROM alerts;

CREATE VIEW open_alerts AS
SELECT id, element, severity, message, raised_at, acknowledged_at, acknowledged_by, state, condition, conditions,
       asset, gateway, due_at, shelved_until, escalated_at, place, what, why, advice
FROM alert_history
WHERE id IN (SELECT id FROM alerts WHERE cleared_us IS NULL)
ORDER BY state = 'shelved', CASE severity WHEN 'critical' THEN 0 WHEN 'high' THEN 1 WHEN 'medium' THEN 2 ELSE 3 END, id;

CREATE VIEW alert_log AS
SELECT alert_events.id, alert_id, strftime('%Y-%m-%dT%H:%M:%SZ', at_us / 1000000, 'unixepoch') AS at, event,
       alert_events.condition, alert_events.severity, element, place, author, note
FROM alert_events JOIN alerts ON alerts.id = alert_id
ORDER BY alert_events.id;

CREATE VIEW alert_deliveries AS
SELECT id, route, alert_id, event, title, strftime('%Y-%m-%dT%H:%M:%SZ', queued_us / 1000000, 'unixepoch') AS queued_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', sent_us / 1000000, 'unixepoch') AS sent_at, attempts, problem
FROM notices
ORDER BY id;
