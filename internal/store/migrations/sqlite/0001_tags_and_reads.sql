-- +goose Up

-- The PostgreSQL migration of the same name explains these tables.

CREATE TABLE counters (
    name  TEXT PRIMARY KEY,
    value INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO counters VALUES ('tags', 0), ('access', 0), ('reads', 0);

CREATE TABLE keys (
    name   TEXT PRIMARY KEY,
    sealed BLOB NOT NULL
) STRICT;

CREATE TABLE tags (
    id          INTEGER PRIMARY KEY,
    epc         BLOB NOT NULL,
    replaced    INTEGER NOT NULL DEFAULT 0,
    transform   TEXT NOT NULL,
    label       TEXT NOT NULL,
    secret      BLOB NOT NULL,
    enrolled_at INTEGER NOT NULL,
    revoked_at  INTEGER,
    UNIQUE (epc, replaced)
) STRICT;

CREATE TABLE fingerprints (
    fingerprint BLOB PRIMARY KEY,
    tag_id      INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE gateways (
    name           TEXT PRIMARY KEY,
    secret         BLOB NOT NULL,
    old_secret     BLOB,
    old_expires_at INTEGER,
    created_at     INTEGER NOT NULL,
    revoked_at     INTEGER
) STRICT;

CREATE TABLE tokens (
    name       TEXT PRIMARY KEY,
    hash       BLOB NOT NULL,
    role       TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    revoked_at INTEGER
) STRICT;

CREATE TABLE reads (
    id           INTEGER PRIMARY KEY,
    hit          BLOB NOT NULL,
    presentation INTEGER NOT NULL,
    tag_id       INTEGER NOT NULL,
    gateway      TEXT NOT NULL,
    reader       TEXT NOT NULL,
    read_at      INTEGER NOT NULL
) STRICT;
CREATE INDEX reads_by_hit ON reads (hit, presentation);
-- Every SQLite index ends in the row's id by itself.
CREATE INDEX reads_by_time ON reads (read_at);
CREATE INDEX reads_by_tag ON reads (tag_id, read_at);
CREATE INDEX reads_by_gateway ON reads (gateway, read_at);
