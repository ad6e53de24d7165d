-- +goose Up

INSERT INTO counters VALUES ('audit', 0);

CREATE TABLE audit (
    id      BIGINT PRIMARY KEY,
    made_at BIGINT NOT NULL,
    actor   TEXT NOT NULL,
    action  TEXT NOT NULL,
    subject TEXT NOT NULL
);

CREATE TABLE portals (
    id  BIGINT PRIMARY KEY,
    url TEXT NOT NULL
);

-- The portal that holds the read's secure channel, or 0.
ALTER TABLE reads ADD COLUMN portal BIGINT NOT NULL DEFAULT 0;
