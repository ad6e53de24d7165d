-- +goose Up

-- The row with the reader '' is the gateway's own.
CREATE TABLE contacts (
    gateway  TEXT NOT NULL,
    reader   TEXT NOT NULL,
    fault    TEXT NOT NULL,
    address  TEXT NOT NULL,
    heard_at INTEGER NOT NULL,
    PRIMARY KEY (gateway, reader)
) STRICT;

-- What the tag sent beside its proof.
ALTER TABLE reads ADD COLUMN data BLOB;
