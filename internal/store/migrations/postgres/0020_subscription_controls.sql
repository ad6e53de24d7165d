-- +goose Up

-- What a subscription asks for. deliveries.Controls explains the columns.
ALTER TABLE deliveries ADD COLUMN epc_format TEXT NOT NULL DEFAULT '';
ALTER TABLE deliveries ADD COLUMN schedule TEXT NOT NULL DEFAULT '';
ALTER TABLE deliveries ADD COLUMN report_if_empty BIGINT NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN since BIGINT;

-- The latest run of a schedule. deliveries.Run explains the columns.
ALTER TABLE deliveries ADD COLUMN run_at BIGINT;
ALTER TABLE deliveries ADD COLUMN run_through BIGINT NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN run_last BIGINT NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN run_notice TEXT NOT NULL DEFAULT '';

-- A portal that does not know these columns would stream URNs. It raises term
-- alone when it takes a lease, so it cannot take one where this is not NULL.
ALTER TABLE deliveries ADD COLUMN guarded_term BIGINT
    CONSTRAINT needs_a_newer_portal CHECK (guarded_term = term);
