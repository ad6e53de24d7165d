-- +goose Up

-- Counts the requests, so that a portal's poll shows a new one. It changes only under the lock on the audit trail.
INSERT INTO counters VALUES ('unlocks', 0);

-- The requests to unlock a door from afar. Both times are by the database's clock.
CREATE TABLE unlocks (
    -- Random, so that a gateway never takes a new request for one from before a restore.
    id           BIGINT PRIMARY KEY,
    door         BIGINT NOT NULL,
    -- A hash of the caller and of its idempotency key, if it gave one.
    retry_key    BYTEA UNIQUE,
    requested_at BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL,
    state        TEXT NOT NULL,
    -- Who has taken the request: empty and zero until then.
    gateway      TEXT COLLATE "C" NOT NULL,
    process      BIGINT NOT NULL
);
CREATE INDEX unlocks_by_expiry ON unlocks (expires_at);

-- Whoever may use the table doors may use the new table alike.
-- +goose StatementBegin
DO $$
DECLARE
    right_held RECORD;
BEGIN
    FOR right_held IN
        SELECT privilege_type, grantee
        FROM pg_class, aclexplode(COALESCE(relacl, acldefault('r', relowner))) WHERE oid = 'doors'::regclass
    LOOP
        EXECUTE format('GRANT %s ON unlocks TO %s', right_held.privilege_type,
            CASE right_held.grantee WHEN 0 THEN 'PUBLIC' ELSE right_held.grantee::regrole::text END);
    END LOOP;
END $$;
-- +goose StatementEnd
