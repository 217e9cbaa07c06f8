-- The hourly roll-ups, eight hours to a row, so that an hour takes little more than its numbers do.
-- An hour without readings is all NULL, and an extreme that equals the total is NULL. Among the totals and extremes,
-- a whole number stands for itself over `scale`, and any other for itself. So none is rounded.
CREATE TABLE rollup_shifts (
    channel_id INTEGER NOT NULL REFERENCES channels,
    shift INTEGER NOT NULL, -- the hours since 1970, over 8
    scale REAL NOT NULL,
    n0 INT, total0 INT, min0 INT, max0 INT,
    n1 INT, total1 INT, min1 INT, max1 INT,
    n2 INT, total2 INT, min2 INT, max2 INT,
    n3 INT, total3 INT, min3 INT, max3 INT,
    n4 INT, total4 INT, min4 INT, max4 INT,
    n5 INT, total5 INT, min5 INT, max5 INT,
    n6 INT, total6 INT, min6 INT, max6 INT,
    n7 INT, total7 INT, min7 INT, max7 INT,
    PRIMARY KEY (channel_id, shift)
) WITHOUT ROWID;

CREATE TABLE shift_places (place INTEGER PRIMARY KEY);
INSERT INTO shift_places VALUES (0), (1), (2), (3), (4), (5), (6), (7);

INSERT INTO rollup_shifts
SELECT channel_id, hour / 8, 1,
    max(n) FILTER (WHERE place = 0), max(total) FILTER (WHERE place = 0),
    max(min) FILTER (WHERE place = 0), max(max) FILTER (WHERE place = 0),
    max(n) FILTER (WHERE place = 1), max(total) FILTER (WHERE place = 1),
    max(min) FILTER (WHERE place = 1), max(max) FILTER (WHERE place = 1),
    max(n) FILTER (WHERE place = 2), max(total) FILTER (WHERE place = 2),
    max(min) FILTER (WHERE place = 2), max(max) FILTER (WHERE place = 2),
    max(n) FILTER (WHERE place = 3), max(total) FILTER (WHERE place = 3),
    max(min) FILTER (WHERE place = 3), max(max) FILTER (WHERE place = 3),
    max(n) FILTER (WHERE place = 4), max(total) FILTER (WHERE place = 4),
    max(min) FILTER (WHERE place = 4), max(max) FILTER (WHERE place = 4),
    max(n) FILTER (WHERE place = 5), max(total) FILTER (WHERE place = 5),
    max(min) FILTER (WHERE place = 5), max(max) FILTER (WHERE place = 5),
    max(n) FILTER (WHERE place = 6), max(total) FILTER (WHERE place = 6),
    max(min) FILTER (WHERE place = 6), max(max) FILTER (WHERE place = 6),
    max(n) FILTER (WHERE place = 7), max(total) FILTER (WHERE place = 7),
    max(min) FILTER (WHERE place = 7), max(max) FILTER (WHERE place = 7)
FROM (SELECT channel_id, hour, hour % 8 AS place, n, total, nullif(min, total) AS min, nullif(max, total) AS max
      FROM rollups)
GROUP BY channel_id, hour / 8;
DROP TABLE rollups;

DROP VIEW trends;
CREATE VIEW trends AS
SELECT name AS channel, strftime('%Y-%m-%dT%H:%M:%SZ', hour * 3600, 'unixepoch') AS start, CAST(n AS INTEGER) AS n,
       CASE typeof(total) WHEN 'integer' THEN total / scale ELSE total END / n AS mean,
       CAST(CASE typeof(low) WHEN 'integer' THEN low / scale ELSE low END AS REAL) AS min,
       CAST(CASE typeof(high) WHEN 'integer' THEN high / scale ELSE high END AS REAL) AS max
FROM (
    SELECT *, coalesce(min, total) AS low, coalesce(max, total) AS high
    FROM (
        SELECT channel_id, shift * 8 + place AS hour, scale,
               CASE place WHEN 0 THEN n0 WHEN 1 THEN n1 WHEN 2 THEN n2 WHEN 3 THEN n3
                          WHEN 4 THEN n4 WHEN 5 THEN n5 WHEN 6 THEN n6 WHEN 7 THEN n7 END AS n,
               CASE place WHEN 0 THEN total0 WHEN 1 THEN total1 WHEN 2 THEN total2 WHEN 3 THEN total3
                          WHEN 4 THEN total4 WHEN 5 THEN total5 WHEN 6 THEN total6 WHEN 7 THEN total7 END AS total,
               CASE place WHEN 0 THEN min0 WHEN 1 THEN min1 WHEN 2 THEN min2 WHEN 3 THEN min3
                          WHEN 4 THEN min4 WHEN 5 THEN min5 WHEN 6 THEN min6 WHEN 7 THEN min7 END AS min,
               CASE place WHEN 0 THEN max0 WHEN 1 THEN max1 WHEN 2 THEN max2 WHEN 3 THEN max3
                          WHEN 4 THEN max4 WHEN 5 THEN max5 WHEN 6 THEN max6 WHEN 7 THEN max7 END AS max
        FROM rollup_shifts CROSS JOIN shift_places
    )
) AS hours
JOIN channels ON channels.id = channel_id
WHERE hours.n IS NOT NULL;

-- From this format on, a long `body` is a BLOB: its JSON, compressed by zlib.
ALTER TABLE reports ADD COLUMN thinned INTEGER NOT NULL DEFAULT 0; -- retention is done with it
ALTER TABLE reports ADD COLUMN since_us INTEGER; -- the time of the first of those that were merged into it
CREATE INDEX reports_unthinned ON reports (kind, channel, time_us) WHERE NOT thinned;

-- An empty `imported_readings.added` stands for all that is stored in its stretch.

-- Whether retention has passed over imported readings on the way.
ALTER TABLE thinnings ADD COLUMN kept_imported INTEGER NOT NULL DEFAULT 0;

-- How the database has grown, with the highest id of a chunk at each time.
CREATE TABLE sizes (
    time_us INTEGER PRIMARY KEY,
    used_bytes INTEGER NOT NULL,
    chunk_id INTEGER NOT NULL
);
-- What an earlier format stored counts as having been there all along.
INSERT INTO sizes SELECT 0, 0, id FROM chunks ORDER BY id DESC LIMIT 1;
