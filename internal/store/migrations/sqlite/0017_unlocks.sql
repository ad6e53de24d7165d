-- +goose Up

-- The PostgreSQL migration of the same name explains this table.

INSERT INTO counters VALUES ('unlocks', 0);

CREATE TABLE unlocks (
    id           INTEGER PRIMARY KEY,
    door         INTEGER NOT NULL,
    retry_key    BLOB UNIQUE,
    requested_at INTEGER NOT NULL,
    expires_at   INTEGER NOT NULL,
    state        TEXT NOT NULL,
    gateway      TEXT NOT NULL,
    process      INTEGER NOT NULL
) STRICT;
CREATE INDEX unlocks_by_expiry ON unlocks (expires_at);
