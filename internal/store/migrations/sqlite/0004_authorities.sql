-- +goose Up

CREATE TABLE authorities (
    name        TEXT PRIMARY KEY,
    certificate BLOB NOT NULL,
    created_at  INTEGER NOT NULL
) STRICT;
