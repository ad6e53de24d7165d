-- +goose Up

CREATE TABLE named_queries (
    name       TEXT COLLATE "C" PRIMARY KEY,
    definition TEXT NOT NULL
);

-- One row for each subscription, and the row 'capture' for the repository.
CREATE TABLE deliveries (
    id           TEXT COLLATE "C" PRIMARY KEY,
    query_name   TEXT COLLATE "C" NOT NULL,
    destination  TEXT NOT NULL,
    secret       BYTEA,
    created_at   BIGINT NOT NULL,
    -- Every read up to this one is delivered, set aside, or not wanted.
    after_read   BIGINT NOT NULL,
    delivered_at BIGINT,
    fault        TEXT NOT NULL DEFAULT '',
    -- The lease: term grows with each holder, and beat with each renewal. A
    -- beat of 0 means that nobody holds it.
    term         BIGINT NOT NULL DEFAULT 0,
    beat         BIGINT NOT NULL DEFAULT 0
);

-- The reads whose events the repository refused.
CREATE TABLE set_aside (
    read_id    BIGINT PRIMARY KEY,
    reason     TEXT NOT NULL,
    refused_at BIGINT NOT NULL,
    retry      BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX set_aside_to_retry ON set_aside (read_id) WHERE retry = 1;
