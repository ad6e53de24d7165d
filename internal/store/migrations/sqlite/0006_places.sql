-- +goose Up

-- A gateway's EPCIS settings for the reads after after_read, up to its next row.
CREATE TABLE places (
    gateway      TEXT NOT NULL,
    after_read   INTEGER NOT NULL,
    read_point   TEXT NOT NULL,
    biz_location TEXT NOT NULL,
    biz_step     TEXT NOT NULL,
    disposition  TEXT NOT NULL,
    time_zone    TEXT NOT NULL,
    PRIMARY KEY (gateway, after_read)
) STRICT;
