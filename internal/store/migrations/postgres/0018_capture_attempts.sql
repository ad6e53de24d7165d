-- +goose Up

-- The reads whose events have been sent to the repository, and are neither
-- delivered nor set aside yet. deliveries.Attempt explains the columns.
CREATE TABLE capture_attempts (
    read_id    BIGINT PRIMARY KEY,
    doubts     BIGINT NOT NULL,
    max_events BIGINT NOT NULL,
    job        TEXT NOT NULL,
    arrived    BIGINT NOT NULL,
    reason     TEXT NOT NULL
);
