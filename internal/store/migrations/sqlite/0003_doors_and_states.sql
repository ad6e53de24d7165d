-- +goose Up

CREATE TABLE doors (
    id         INTEGER PRIMARY KEY,
    label      TEXT NOT NULL DEFAULT '',
    limit_us   INTEGER NOT NULL DEFAULT 1000,
    -- If so, only the gateways in door_gateways serve the door.
    restricted INTEGER NOT NULL DEFAULT FALSE,
    created_at INTEGER NOT NULL
) STRICT;

CREATE TABLE door_gateways (
    door    INTEGER NOT NULL,
    gateway TEXT NOT NULL,
    PRIMARY KEY (door, gateway)
) STRICT;

-- A tag's key for one door. Its id comes from the counter of tags.
CREATE TABLE grants (
    id           INTEGER PRIMARY KEY,
    tag_id       INTEGER NOT NULL,
    door         INTEGER NOT NULL,
    secret       BLOB NOT NULL,
    granted_at   INTEGER NOT NULL,
    withdrawn_at INTEGER,
    UNIQUE (tag_id, door)
) STRICT;
CREATE INDEX grants_by_door ON grants (door, tag_id);

ALTER TABLE fingerprints ADD COLUMN door INTEGER NOT NULL DEFAULT 0;

-- The changing part of a tag that is found by a value it shows: an alias.
CREATE TABLE states (
    tag_id    INTEGER PRIMARY KEY,
    version   INTEGER NOT NULL,
    sealed    BLOB NOT NULL,
    alias     BLOB NOT NULL,
    old_alias BLOB NOT NULL -- empty at first
) STRICT;

-- Keyed hashes of every state's two aliases.
CREATE TABLE aliases (
    alias  BLOB PRIMARY KEY,
    tag_id INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

ALTER TABLE reads ADD COLUMN door INTEGER NOT NULL DEFAULT 0;
ALTER TABLE reads ADD COLUMN retries INTEGER NOT NULL DEFAULT 0;
