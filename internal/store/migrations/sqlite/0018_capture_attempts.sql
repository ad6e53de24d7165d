-- +goose Up

-- The reads whose events have been sent to the repository, and are neither
-- delivered nor set aside yet. deliveries.Attempt explains the columns.
CREATE TABLE capture_attempts (
    read_id    INTEGER PRIMARY KEY,
    doubts     INTEGER NOT NULL,
    max_events INTEGER NOT NULL,
    job        TEXT NOT NULL,
    arrived    INTEGER NOT NULL,
    reason     TEXT NOT NULL
) STRICT;
