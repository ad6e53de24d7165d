-- +goose Up

-- The commits of reads overlap. docs/architecture.md explains how, under "Commits".
--
-- They use three kinds of advisory lock, each until the transaction ends. A lock's first
-- key is the OID of one of our tables, so no other program or schema shares it. They are
-- taken in this order:
--
--   (counters, 0)   The gate, which all commits share.
--   (read_ids, N)   A notice, which keeps nobody out: "my reads have IDs above N".
--                   Only the low 32 bits of N fit.
--   (reads, HASH)   A claim on a HIT or an alias.

-- Wait for the reads of the first release that are under way, and keep out the next.
LOCK TABLE counters IN SHARE ROW EXCLUSIVE MODE;

-- Grows with each change that can close a door to a tag.
INSERT INTO counters VALUES ('rules', 1);

-- CACHE must stay 1, or a later read could get a lower ID.
CREATE SEQUENCE read_ids MINVALUE 0 CACHE 1;
SELECT setval('read_ids', value) FROM counters WHERE name = 'reads';

-- Whoever may add reads may number them.
-- +goose StatementBegin
DO $$
DECLARE
    writer TEXT;
BEGIN
    FOR writer IN
        SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
        FROM pg_class, aclexplode(COALESCE(relacl, acldefault('r', relowner)))
        WHERE oid = 'reads'::regclass AND privilege_type = 'INSERT'
    LOOP
        EXECUTE 'GRANT USAGE, SELECT, UPDATE ON SEQUENCE read_ids TO ' || writer;
    END LOOP;
END $$;
-- +goose StatementEnd

-- share_gate makes the transaction one that a revocation waits for.
-- +goose StatementBegin
CREATE FUNCTION share_gate() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared('counters'::regclass::int, 0);
END $$;
-- +goose StatementEnd

-- hold_reads keeps the reads after the ID that it returns from being settled, until the
-- transaction ends.
-- +goose StatementBegin
CREATE FUNCTION hold_reads() RETURNS BIGINT LANGUAGE plpgsql AS $$
BEGIN
    PERFORM share_gate();
    PERFORM pg_advisory_xact_lock_shared('read_ids'::regclass::int, last_value::bit(32)::int) FROM read_ids;
    -- Reads may have been settled between the look at the sequence and the notice.
    RETURN (SELECT last_value FROM read_ids);
END $$;
-- +goose StatementEnd

-- begin_reads takes all locks of a commit. Claims come in ascending order, so commits
-- cannot deadlock. If they are NULL, the commit takes the gate for itself instead.
-- +goose StatementBegin
CREATE FUNCTION begin_reads(claims INT[], stateful_tags BIGINT[]) RETURNS void LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    IF claims IS NULL THEN
        PERFORM pg_advisory_xact_lock('counters'::regclass::int, 0);
    END IF;
    PERFORM hold_reads();
    PERFORM pg_advisory_xact_lock('reads'::regclass::int, claim) FROM unnest(claims) AS claim;
    IF cardinality(stateful_tags) > 0 THEN
        PERFORM FROM states WHERE tag_id = ANY (stateful_tags) ORDER BY tag_id FOR NO KEY UPDATE;
    END IF;
END $$;
-- +goose StatementEnd

-- record_reads judges proofs, and stores those that it accepts. It follows begin_reads.
-- Each array has an element for each proof, and no two proofs have the same HIT or alias,
-- or update the same tag. The last three arrays are empty if none updates its tag.
--
-- It returns a digit for each proof, which is its storage.Outcome.
--
-- The plans are made once for each connection, perhaps while the tables are empty. The
-- settings, and a subquery for each look-up, keep them on the indexes.
-- +goose StatementBegin
CREATE FUNCTION record_reads(
    now_ms BIGINT, hits BYTEA[], presentations BIGINT[], tag_ids BIGINT[], gateway_names BYTEA[],
    reader_names BYTEA[], door_ids BIGINT[], rule_revisions BIGINT[], retry_counts BIGINT[], tag_data BYTEA[],
    portal_ids BIGINT[], versions BIGINT[], sealed_states BYTEA[], new_aliases BYTEA[]
) RETURNS TEXT LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE
    recorded         CONSTANT INT := 1;
    already_recorded CONSTANT INT := 2;
    tag_revoked      CONSTANT INT := 3;
    withdrawn        CONSTANT INT := 4;
    hit_taken        CONSTANT INT := 5;
    outdated         CONSTANT INT := 6;
    encoding         CONSTANT NAME := pg_client_encoding();
    outcomes INT[];
BEGIN
    outcomes := ARRAY(
        SELECT CASE
            WHEN (SELECT revoked_at IS NULL FROM tags WHERE id = p.tag_id) IS NOT TRUE THEN tag_revoked
            WHEN p.door <> 0
             AND (SELECT withdrawn_at IS NULL FROM grants WHERE tag_id = p.tag_id AND door = p.door) IS NOT TRUE
                THEN withdrawn
            WHEN owner.tag_id <> p.tag_id THEN hit_taken
            WHEN p.rules <> 0 AND p.rules <> (SELECT value FROM counters WHERE name = 'rules') THEN outdated
            WHEN p.version <> 0 AND p.version IS DISTINCT FROM (SELECT version FROM states WHERE tag_id = p.tag_id)
                THEN outdated
            WHEN p.alias IS NOT NULL AND (SELECT TRUE FROM aliases WHERE alias = p.alias) THEN outdated
            -- The "|| ''" keeps the planner from walking all of the gateway's reads.
            WHEN owner.tag_id IS NOT NULL AND (SELECT TRUE FROM reads
                WHERE hit = p.hit AND presentation = p.presentation
                  AND gateway || '' = convert_from(p.gateway, encoding) COLLATE "C" LIMIT 1) THEN already_recorded
            ELSE recorded END
        FROM unnest(hits, presentations, tag_ids, gateway_names, door_ids, rule_revisions, versions, new_aliases)
            WITH ORDINALITY AS p (hit, presentation, tag_id, gateway, door, rules, version, alias, place)
        LEFT JOIN LATERAL (SELECT tag_id FROM reads WHERE hit = p.hit ORDER BY presentation LIMIT 1) AS owner ON TRUE
        ORDER BY p.place);

    INSERT INTO reads (id, hit, presentation, tag_id, gateway, reader, read_at, door, retries, data, portal)
    SELECT nextval('read_ids'), hit, presentation, tag_id, convert_from(gateway, encoding),
           convert_from(reader, encoding), now_ms, door, retries, data, portal
    FROM unnest(outcomes, hits, presentations, tag_ids, gateway_names, reader_names, door_ids, retry_counts,
                tag_data, portal_ids)
        AS p (outcome, hit, presentation, tag_id, gateway, reader, door, retries, data, portal)
    WHERE outcome = recorded;

    -- The tag's channel is that of its last attempt. This write also makes the commit wait
    -- for a standby, which the first attempt may have given up on.
    IF already_recorded = ANY (outcomes) THEN
        UPDATE reads SET portal = p.portal
        FROM unnest(outcomes, hits, presentations, portal_ids) AS p (outcome, hit, presentation, portal)
        WHERE p.outcome = already_recorded AND reads.hit = p.hit AND reads.presentation = p.presentation;
    END IF;

    IF cardinality(versions) > 0 THEN
        -- All parts of this statement see the states as they were before it.
        WITH won AS (
            SELECT * FROM unnest(outcomes, tag_ids, sealed_states, new_aliases) AS p (outcome, tag_id, sealed, alias)
            WHERE outcome IN (recorded, already_recorded) AND sealed IS NOT NULL
        ), freed AS (
            DELETE FROM aliases WHERE alias = ANY (ARRAY(
                SELECT (SELECT old_alias FROM states WHERE tag_id = won.tag_id) FROM won WHERE alias IS NOT NULL))
        ), added AS (
            INSERT INTO aliases (alias, tag_id) SELECT alias, tag_id FROM won WHERE alias IS NOT NULL
        )
        UPDATE states s SET version = s.version + 1, sealed = won.sealed, alias = COALESCE(won.alias, s.alias),
            old_alias = CASE WHEN won.alias IS NULL THEN s.old_alias ELSE s.alias END
        FROM won WHERE s.tag_id = won.tag_id;
    END IF;
    RETURN array_to_string(outcomes, '');
END $$;
-- +goose StatementEnd

-- probe_reads inserts a read and takes it back. That leaves nothing behind, but the commit
-- has to reach the disk and the standby like a real one.
-- +goose StatementBegin
CREATE FUNCTION probe_reads() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM hold_reads();
    BEGIN
        INSERT INTO reads (id, hit, presentation, tag_id, gateway, reader, read_at)
        VALUES (nextval('read_ids'), '', 0, 0, '', '', 0);
        RAISE SQLSTATE 'HP001';
    EXCEPTION WHEN SQLSTATE 'HP001' THEN
        NULL;
    END;
END $$;
-- +goose StatementEnd

-- read_notices lists the transactions that have called hold_reads. Of all IDs with a
-- notice's low bits, it gives the one that is nearest to an ID which the caller has.
-- +goose StatementBegin
CREATE FUNCTION read_notices(near BIGINT) RETURNS TABLE (holder TEXT, after_id BIGINT) LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY SELECT virtualtransaction, near + (objid::bigint - near)::bit(32)::int
    FROM pg_locks WHERE locktype = 'advisory' AND classid = 'read_ids'::regclass AND objsubid = 2
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database());
END $$;
-- +goose StatementEnd

-- settle_reads moves the counter of reads on, as far as no read with a lower ID can still
-- commit. It waits for no commit, and gives up soon if somebody has locked a whole table.
-- A crash may undo it, and the next call then does it again.
-- +goose StatementBegin
CREATE FUNCTION settle_reads() RETURNS void LANGUAGE plpgsql SET lock_timeout = '50ms' AS $$
DECLARE
    -- This comes before the look at the notices. Whoever drew a lower ID had given notice by then.
    settled BIGINT := (SELECT COALESCE(MAX(id), 0) FROM reads);
    counter CONSTANT BIGINT := (SELECT value FROM counters WHERE name = 'reads');
BEGIN
    -- Logical replication copies tables, but no sequence. The trigger below moves it on.
    IF (SELECT last_value FROM read_ids) < GREATEST(settled, counter) THEN
        UPDATE counters SET value = GREATEST(value, settled, (SELECT MAX(after_read) FROM places))
        WHERE name = 'reads';
        RETURN;
    END IF;
    IF settled <= counter THEN
        RETURN;
    END IF;
    settled := LEAST(settled, (SELECT MIN(after_id) FROM read_notices(settled)));
    PERFORM set_config('synchronous_commit', 'off', true), set_config('hip_portal.settling', 'on', true);
    UPDATE counters SET value = settled WHERE name = (
        SELECT name FROM counters WHERE name = 'reads' AND value < settled FOR NO KEY UPDATE SKIP LOCKED);
END $$;
-- +goose StatementEnd

-- A portal of the first release may still be running. It adds to the counter of reads to
-- get IDs, and trusts that nobody else records meanwhile. This trigger keeps that true: it
-- takes the gate for that portal alone, and takes the IDs from the sequence.
-- +goose StatementBegin
CREATE FUNCTION reserve_read_ids() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(TG_RELID::int, 0);
    NEW.value := setval('read_ids', GREATEST(OLD.value, last_value) + GREATEST(NEW.value - OLD.value, 0))
        FROM read_ids;
    RETURN NEW;
END $$;
-- +goose StatementEnd

CREATE TRIGGER reserve_read_ids BEFORE UPDATE ON counters FOR EACH ROW
    WHEN (NEW.name = 'reads' AND current_setting('hip_portal.settling', true) IS DISTINCT FROM 'on')
    EXECUTE FUNCTION reserve_read_ids();
