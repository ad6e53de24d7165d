-- +goose Up

-- Times are milliseconds since 1970, in UTC, so that both engines share their queries.

CREATE TABLE counters (
    name  TEXT PRIMARY KEY,
    value BIGINT NOT NULL
);
INSERT INTO counters VALUES ('tags', 0), ('access', 0), ('reads', 0);

CREATE TABLE keys (
    name   TEXT PRIMARY KEY,
    sealed BYTEA NOT NULL
);

CREATE TABLE tags (
    id          BIGINT PRIMARY KEY,
    epc         BYTEA NOT NULL,
    -- 0, until the EPC is enrolled anew after its revocation; then this row's id.
    replaced    BIGINT NOT NULL DEFAULT 0,
    transform   TEXT NOT NULL,
    label       TEXT NOT NULL,
    secret      BYTEA NOT NULL,
    enrolled_at BIGINT NOT NULL,
    revoked_at  BIGINT,
    UNIQUE (epc, replaced)
);

-- A keyed hash of each secret. It has a table of its own so that an import can
-- fill this index in order too.
CREATE TABLE fingerprints (
    fingerprint BYTEA PRIMARY KEY,
    tag_id      BIGINT NOT NULL
);

CREATE TABLE gateways (
    name           TEXT COLLATE "C" PRIMARY KEY,
    secret         BYTEA NOT NULL,
    old_secret     BYTEA,
    old_expires_at BIGINT,
    created_at     BIGINT NOT NULL,
    revoked_at     BIGINT
);

CREATE TABLE tokens (
    name       TEXT COLLATE "C" PRIMARY KEY,
    hash       BYTEA NOT NULL,
    role       TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    revoked_at BIGINT
);

-- tag_id is no foreign key: tags are never deleted, and the check would write
-- to the tag's row for every read.
CREATE TABLE reads (
    id           BIGINT PRIMARY KEY,
    hit          BYTEA NOT NULL,
    presentation BIGINT NOT NULL,
    tag_id       BIGINT NOT NULL,
    gateway      TEXT COLLATE "C" NOT NULL,
    reader       TEXT NOT NULL,
    read_at      BIGINT NOT NULL
);
CREATE INDEX reads_by_hit ON reads (hit, presentation);
CREATE INDEX reads_by_time ON reads (read_at, id);
CREATE INDEX reads_by_tag ON reads (tag_id, read_at, id);
CREATE INDEX reads_by_gateway ON reads (gateway, read_at, id);
