-- +goose Up

-- The PostgreSQL migration of the same name explains this index.

CREATE INDEX tags_after_date ON tags (substr(epc, 5)) WHERE substr(epc, 1, 1) = x'FB';
