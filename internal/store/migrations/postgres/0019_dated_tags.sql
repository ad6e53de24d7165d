-- +goose Up

-- A DSGTIN+ has its date before its GTIN and serial number, so the index on epc cannot find it by those.
-- The database keeps this one up by itself, also for the tags that an earlier release stores.
CREATE INDEX tags_after_date ON tags (substr(epc, 5)) WHERE substr(epc, 1, 1) = decode('FB', 'hex');
