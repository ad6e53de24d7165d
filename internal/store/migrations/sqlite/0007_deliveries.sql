-- +goose Up

CREATE TABLE named_queries (
    name       TEXT PRIMARY KEY,
    definition TEXT NOT NULL
) STRICT;

-- One row for each subscription, and the row 'capture' for the repository.
CREATE TABLE deliveries (
    id           TEXT PRIMARY KEY,
    query_name   TEXT NOT NULL,
    destination  TEXT NOT NULL,
    secret       BLOB,
    created_at   INTEGER NOT NULL,
    -- Every read up to this one is delivered, set aside, or not wanted.
    after_read   INTEGER NOT NULL,
    delivered_at INTEGER,
    fault        TEXT NOT NULL DEFAULT '',
    -- The lease: term grows with each holder, and beat with each renewal. A
    -- beat of 0 means that nobody holds it.
    term         INTEGER NOT NULL DEFAULT 0,
    beat         INTEGER NOT NULL DEFAULT 0
) STRICT;

-- The reads whose events the repository refused.
CREATE TABLE set_aside (
    read_id    INTEGER PRIMARY KEY,
    reason     TEXT NOT NULL,
    refused_at INTEGER NOT NULL,
    retry      INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX set_aside_to_retry ON set_aside (read_id) WHERE retry = 1;
