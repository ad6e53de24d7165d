# A table that holds STORED_READS reads (20 M, which takes about 20 GB of disk with the
# write-ahead log): look-ups in it, and the rate of new reads while retention deletes old
# ones. Also the bytes that a read takes.
step "stored"
need wrk wrk
stored=${STORED_READS:-20000000}
stored_tags=$((stored / 20))
new_site postgres
enroll keys-tree "$stored_tags"
stored_token=$(portal tokens create bench --role read)
sql 'VACUUM ANALYZE'
psql -Xq "$postgres_url" -c 'CREATE DATABASE bench_empty TEMPLATE bench'
empty_db=${PORTAL_DB/\/bench\?//bench_empty?}

# fill COUNT stores reads of random tags at 16 gateways, a millisecond apart and over a day
# old. The HIT of read n is the MD5 hash of n, which pgbench can compute too. It is much
# quicker to drop the indexes and build them again. They are built 70% full, as random
# inserts leave them: fuller pages would soon all split together.
fill() {
	local oldest=$(((EPOCHSECONDS - 86400) * 1000 - $1))
	psql -XqAt -v ON_ERROR_STOP=1 "$PORTAL_DB" >/dev/null <<SQL
SET maintenance_work_mem = '1GB';
SELECT string_agg(format('DROP INDEX %s;', indexrelid::regclass), '') AS drop_indexes,
	string_agg(format('%s;', pg_get_indexdef(indexrelid)), '') AS create_indexes
	FROM pg_index WHERE indrelid = 'reads'::regclass AND NOT indisprimary \gset
:drop_indexes
INSERT INTO reads (id, hit, presentation, tag_id, gateway, reader, read_at)
	SELECT n, decode(md5(int8send(n)), 'hex'), hashint8extended(n, 0), 1 + floor(random() * $stored_tags),
		'dock-' || n % 16, 'load', $oldest + n
	FROM (SELECT generate_series(1, $1::bigint) AS n) AS numbers;
SELECT regexp_replace(:'create_indexes', '(\((hit|tag_id)\M[^)]*\));', '\1 WITH (fillfactor = 70);', 'g') \gexec
UPDATE counters SET value = $1 WHERE name = 'reads';
VACUUM ANALYZE reads;
CHECKPOINT;
SQL
}

# The extra reads are for retention to delete.
filled=$((stored + stored / 8))
step "storing $filled reads"
fill "$filled"

# Both sides look up the same reads, spread over the whole table, in a random order.
asked=$((stored / 10)) stride=$((filled * 10 / stored))
sql "SELECT md5(int8send(n * $stride)) FROM generate_series(1, $asked::bigint) AS n" >"$site/hits"
cat >"$site/resolve.sql" <<SQL
\set n random(1, $asked) * $stride
SELECT r.id, r.hit, t.epc, t.label, t.transform, r.gateway, r.reader, r.read_at, r.door, r.retries, r.data
	FROM reads r JOIN tags t ON t.id = r.tag_id WHERE r.hit = decode(md5(int8send(:n)), 'hex');
SQL

# resolve_rate prints the answers a second of one turn. It fails if any was not a read.
resolve_rate() {
	wrk --threads 2 --connections 32 --duration "${turn_seconds}s" --script bench/shared/resolve.lua \
		--header "Authorization: Bearer $stored_token" "$portal_url" -- "$site/hits" "$RANDOM" >"$site/wrk"
	! grep -qE 'Non-2xx|Socket errors' "$site/wrk" || die "some look-ups have failed: $(cat "$site/wrk")"
	sed -n 's/^Requests\/sec: *//p' "$site/wrk"
}

step "looking up"
serve
resolve_rate >/dev/null # fills the database's cache, and opens the portal's connections
for _ in $turns; do
	sample selects pgbench_rate "$site/resolve.sql" 6
	sample resolves resolve_rate
done
unserve
report "GET /v1/resolve, $filled reads" "$(middle resolves)" /s "pgbench, 32 clients" "$(middle selects)" '>=' 0.4

# Both sides are measured in a steady state. After a checkpoint, the first change to each
# page writes all of it to the log, and a new server process has to map each page that it
# uses. So each side keeps one portal, and begins with a load that is not measured: in the
# full table, one read for every 50 stored. Retention cannot be paused, so the empty table's
# turns come before and after those of the full one, and not between them.
step "reading while retention deletes"
warm_up() { load --concurrency 256 --duration 1m --count "$1" >/dev/null; }
oldest_read() { sql 'SELECT min(id) FROM reads'; }

empty_turns() {
	warm_up $((stored / 500))
	for _ in $turns; do
		sql 'TRUNCATE reads'
		sample empty peak_rate
	done
}

sql 'ALTER TABLE reads SET (autovacuum_enabled = off)' # while the other side is measured
PORTAL_DB=$empty_db with_portals 1 empty_turns
heap=$(PORTAL_DB=$empty_db sql "SELECT pg_table_size('reads') / count(*) FROM reads")
indexes=$(PORTAL_DB=$empty_db sql "SELECT pg_indexes_size('reads') / count(*) FROM reads")

sql 'ALTER TABLE reads RESET (autovacuum_enabled)' CHECKPOINT
serve --retain-reads 1h
warm_up $((stored / 50))
for _ in $turns; do
	first=$(oldest_read) began=$EPOCHREALTIME
	sample full peak_rate
	last=$(oldest_read)
	sample full-deleted awk "BEGIN { print ($last - $first) / ($EPOCHREALTIME - $began) }"
done
unserve
sql 'ALTER TABLE reads SET (autovacuum_enabled = off)' CHECKPOINT
PORTAL_DB=$empty_db with_portals 1 empty_turns

[ "$(oldest_read)" -le "$filled" ] || die "retention ran out of old reads: raise STORED_READS"
! grep -qx 0 "$site/full-deleted.samples" || die "retention deleted nothing during a turn"
left=$(sql 'SELECT count(*) FROM reads')
psql -Xq "$postgres_url" -c 'DROP DATABASE bench_empty'

report "Reads during retention, in a full table" "$(middle full)" /s "in an empty one" "$(middle empty)" '>=' 0.7
report "Old reads deleted meanwhile" "$(middle full-deleted)" /s "new reads" "$(middle full)"
report "Reads still stored at the end" "$left" "" "STORED_READS" "$stored" '>=' 1
report "A read on disk, with its indexes" $((heap + indexes)) B "its row alone" "$heap"
