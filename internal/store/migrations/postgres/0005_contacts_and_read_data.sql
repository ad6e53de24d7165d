-- +goose Up

-- The row with the reader '' is the gateway's own.
CREATE TABLE contacts (
    gateway  TEXT COLLATE "C" NOT NULL,
    reader   TEXT COLLATE "C" NOT NULL,
    fault    TEXT NOT NULL,
    address  TEXT NOT NULL,
    heard_at BIGINT NOT NULL,
    PRIMARY KEY (gateway, reader)
);

-- What the tag sent beside its proof.
ALTER TABLE reads ADD COLUMN data BYTEA;
