-- How far retention has come on each channel: to `until_us`, among the chunks with ids up to `chunk_id`.
CREATE TABLE thinnings (
    channel_id INTEGER PRIMARY KEY REFERENCES channels,
    until_us INTEGER NOT NULL,
    chunk_id INTEGER NOT NULL
);

-- Unbroken runs of readings from which some were removed. A channel's spans never overlap.
CREATE TABLE thinned_spans (
    channel_id INTEGER NOT NULL REFERENCES channels,
    first_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL,
    PRIMARY KEY (channel_id, last_us)
) WITHOUT ROWID;

-- Channels on which cycles or crossings have ever been counted. They are never thinned.
CREATE TABLE load_channels (name TEXT PRIMARY KEY) WITHOUT ROWID;

-- The rest lets `nextcheck sync` see what has changed. The identity stays with the store through backups.
CREATE TABLE store_identity (token TEXT NOT NULL);
INSERT INTO store_identity VALUES (lower(hex(randomblob(16))));

-- Each time that the store was opened for writing, with the highest ids given out until then.
CREATE TABLE openings (
    id INTEGER PRIMARY KEY,
    token TEXT NOT NULL UNIQUE DEFAULT (lower(hex(randomblob(16)))),
    chunk_id INTEGER NOT NULL,
    conclusion_id INTEGER NOT NULL,
    drop_id INTEGER NOT NULL
);

CREATE TABLE dropped_conclusions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    conclusion_id INTEGER NOT NULL
);
CREATE TRIGGER note_dropped_conclusion AFTER DELETE ON conclusions
BEGIN
    INSERT INTO dropped_conclusions (conclusion_id) VALUES (old.id);
END;
