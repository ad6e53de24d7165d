-- +goose Up

-- SQLite's texts are always UTF-8. This file keeps the versions of both engines in step.
SELECT 1;
