-- +goose Up

CREATE TABLE authorities (
    name        TEXT COLLATE "C" PRIMARY KEY,
    certificate BYTEA NOT NULL,
    created_at  BIGINT NOT NULL
);
