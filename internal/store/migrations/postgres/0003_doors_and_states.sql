-- +goose Up

CREATE TABLE doors (
    id         BIGINT PRIMARY KEY,
    label      TEXT NOT NULL DEFAULT '',
    limit_us   BIGINT NOT NULL DEFAULT 1000,
    -- If so, only the gateways in door_gateways serve the door.
    restricted BOOLEAN NOT NULL DEFAULT FALSE,
    created_at BIGINT NOT NULL
);

CREATE TABLE door_gateways (
    door    BIGINT NOT NULL,
    gateway TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (door, gateway)
);

-- A tag's key for one door. Its id comes from the counter of tags.
CREATE TABLE grants (
    id           BIGINT PRIMARY KEY,
    tag_id       BIGINT NOT NULL,
    door         BIGINT NOT NULL,
    secret       BYTEA NOT NULL,
    granted_at   BIGINT NOT NULL,
    withdrawn_at BIGINT,
    UNIQUE (tag_id, door)
);
CREATE INDEX grants_by_door ON grants (door, tag_id);

ALTER TABLE fingerprints ADD COLUMN door BIGINT NOT NULL DEFAULT 0;

-- The changing part of a tag that is found by a value it shows: an alias.
CREATE TABLE states (
    tag_id    BIGINT PRIMARY KEY,
    version   BIGINT NOT NULL,
    sealed    BYTEA NOT NULL,
    alias     BYTEA NOT NULL,
    old_alias BYTEA NOT NULL -- empty at first
);

-- Keyed hashes of every state's two aliases.
CREATE TABLE aliases (
    alias  BYTEA PRIMARY KEY,
    tag_id BIGINT NOT NULL
);

ALTER TABLE reads ADD COLUMN door BIGINT NOT NULL DEFAULT 0;
ALTER TABLE reads ADD COLUMN retries BIGINT NOT NULL DEFAULT 0;
