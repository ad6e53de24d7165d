-- +goose Up

INSERT INTO counters VALUES ('audit', 0);

CREATE TABLE audit (
    id      INTEGER PRIMARY KEY,
    made_at INTEGER NOT NULL,
    actor   TEXT NOT NULL,
    action  TEXT NOT NULL,
    subject TEXT NOT NULL
) STRICT;

CREATE TABLE portals (
    id  INTEGER PRIMARY KEY,
    url TEXT NOT NULL
) STRICT;

-- The portal that holds the read's secure channel, or 0.
ALTER TABLE reads ADD COLUMN portal INTEGER NOT NULL DEFAULT 0;
