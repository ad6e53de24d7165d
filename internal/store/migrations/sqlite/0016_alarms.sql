-- +goose Up

-- The PostgreSQL migration of the same name explains these tables.

INSERT INTO counters VALUES ('alarms', 0);

CREATE TABLE alarms (
    id                 INTEGER PRIMARY KEY,
    kind               TEXT NOT NULL,
    gateway            TEXT NOT NULL,
    source             TEXT NOT NULL,
    door               INTEGER NOT NULL,
    claimed_door       INTEGER NOT NULL,
    raised_at          INTEGER NOT NULL,
    received_at        INTEGER NOT NULL,
    ended_event        INTEGER,
    ended_at           INTEGER,
    ended_by           TEXT NOT NULL DEFAULT '',
    acknowledged_event INTEGER,
    acknowledged_at    INTEGER,
    acknowledged_by    TEXT NOT NULL DEFAULT ''
) STRICT;
CREATE INDEX alarms_by_gateway ON alarms (gateway, received_at);
CREATE INDEX alarms_by_door ON alarms (door);
CREATE INDEX alarms_by_end ON alarms (ended_event) WHERE ended_event IS NOT NULL;
CREATE INDEX alarms_by_acknowledgement ON alarms (acknowledged_event) WHERE acknowledged_event IS NOT NULL;
CREATE INDEX alarms_open ON alarms (gateway, source) WHERE ended_at IS NULL;
CREATE INDEX alarms_pending ON alarms (id) WHERE ended_at IS NULL OR acknowledged_at IS NULL;

CREATE TABLE alarm_runs (
    gateway  TEXT NOT NULL,
    run      INTEGER NOT NULL,
    applied  INTEGER NOT NULL,
    heard_at INTEGER NOT NULL,
    PRIMARY KEY (gateway, run)
) STRICT, WITHOUT ROWID;
