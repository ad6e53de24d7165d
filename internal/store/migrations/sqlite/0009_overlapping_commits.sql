-- +goose Up

-- Grows with each change that can close a door to a tag.
INSERT INTO counters VALUES ('rules', 1);
