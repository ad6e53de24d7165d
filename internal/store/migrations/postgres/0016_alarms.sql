-- +goose Up

-- The highest number of an event: an alarm's beginning, end or acknowledgement. Its row is the
-- lock of both tables below, so the numbers commit in order.
INSERT INTO counters VALUES ('alarms', 0);

CREATE TABLE alarms (
    -- The number of the event that began it.
    id                 BIGINT PRIMARY KEY,
    kind               TEXT COLLATE "C" NOT NULL,
    gateway            TEXT COLLATE "C" NOT NULL,
    source             TEXT COLLATE "C" NOT NULL,
    -- The door that the gateway has named is in door if it may serve that, and else in claimed_door.
    door               BIGINT NOT NULL,
    claimed_door       BIGINT NOT NULL,
    raised_at          BIGINT NOT NULL,
    received_at        BIGINT NOT NULL,
    ended_event        BIGINT,
    ended_at           BIGINT,
    -- Empty unless an operator has ended it in place of the gateway.
    ended_by           TEXT NOT NULL DEFAULT '',
    acknowledged_event BIGINT,
    acknowledged_at    BIGINT,
    acknowledged_by    TEXT NOT NULL DEFAULT ''
);
CREATE INDEX alarms_by_gateway ON alarms (gateway, received_at);
CREATE INDEX alarms_by_door ON alarms (door, id);
CREATE INDEX alarms_by_end ON alarms (ended_event) WHERE ended_event IS NOT NULL;
CREATE INDEX alarms_by_acknowledgement ON alarms (acknowledged_event) WHERE acknowledged_event IS NOT NULL;
CREATE INDEX alarms_open ON alarms (gateway, source) WHERE ended_at IS NULL;
CREATE INDEX alarms_pending ON alarms (id) WHERE ended_at IS NULL OR acknowledged_at IS NULL;

-- A run is one process of a gateway, which numbers its changes.
CREATE TABLE alarm_runs (
    gateway  TEXT COLLATE "C" NOT NULL,
    run      BIGINT NOT NULL,
    -- The number of the last change that was applied.
    applied  BIGINT NOT NULL,
    heard_at BIGINT NOT NULL,
    PRIMARY KEY (gateway, run)
);

-- Whoever may use the table reads may use the new tables alike.
-- +goose StatementBegin
DO $$
DECLARE
    right_held RECORD;
BEGIN
    FOR right_held IN
        SELECT privilege_type, grantee
        FROM pg_class, aclexplode(COALESCE(relacl, acldefault('r', relowner))) WHERE oid = 'reads'::regclass
    LOOP
        EXECUTE format('GRANT %s ON alarms, alarm_runs TO %s',
            right_held.privilege_type,
            CASE right_held.grantee WHEN 0 THEN 'PUBLIC' ELSE right_held.grantee::regrole::text END);
    END LOOP;
END $$;
-- +goose StatementEnd
