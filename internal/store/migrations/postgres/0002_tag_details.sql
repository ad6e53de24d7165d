-- +goose Up

-- What a transform keeps beside the secret, such as a tag's place in a tree.
ALTER TABLE tags ADD COLUMN detail BYTEA;
