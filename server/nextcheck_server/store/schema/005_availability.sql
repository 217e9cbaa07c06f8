-- Worked out from the maintenance log. `stretches` is a JSON list of the points behind the forecasts.
CREATE TABLE availabilities (
    asset TEXT PRIMARY KEY,
    since_us INTEGER NOT NULL,
    until_us INTEGER NOT NULL,
    down INTEGER NOT NULL,
    failures INTEGER NOT NULL,
    downtime_h REAL NOT NULL,
    mean_time_between_failures_h REAL,
    mean_downtime_h REAL,
    availability REAL,
    task_h REAL NOT NULL,
    readiness REAL,
    critical_level REAL NOT NULL,
    availability_early_us INTEGER,
    availability_expected_us INTEGER,
    availability_late_us INTEGER,
    readiness_early_us INTEGER,
    readiness_expected_us INTEGER,
    readiness_late_us INTEGER,
    stretches TEXT NOT NULL
);

CREATE VIEW asset_availability AS
SELECT asset, availability, readiness, task_h, down, failures, downtime_h, mean_time_between_failures_h, mean_downtime_h,
       strftime('%Y-%m-%dT%H:%M:%SZ', since_us / 1000000, 'unixepoch') AS since,
       strftime('%Y-%m-%dT%H:%M:%SZ', until_us / 1000000, 'unixepoch') AS until,
       critical_level,
       strftime('%Y-%m-%dT%H:%M:%SZ', availability_early_us / 1000000, 'unixepoch') AS availability_critical_early_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', availability_expected_us / 1000000, 'unixepoch') AS availability_critical_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', availability_late_us / 1000000, 'unixepoch') AS availability_critical_late_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', readiness_early_us / 1000000, 'unixepoch') AS readiness_critical_early_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', readiness_expected_us / 1000000, 'unixepoch') AS readiness_critical_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', readiness_late_us / 1000000, 'unixepoch') AS readiness_critical_late_at
FROM availabilities
ORDER BY asset;

CREATE VIEW asset_availability_history AS
SELECT asset,
       strftime('%Y-%m-%dT%H:%M:%SZ', json_extract(value, '$.since_us') / 1000000, 'unixepoch') AS since,
       strftime('%Y-%m-%dT%H:%M:%SZ', json_extract(value, '$.until_us') / 1000000, 'unixepoch') AS until,
       json_extract(value, '$.failures') AS failures,
       json_extract(value, '$.availability') AS availability,
       json_extract(value, '$.readiness') AS readiness
FROM availabilities, json_each(stretches)
ORDER BY asset, since;
