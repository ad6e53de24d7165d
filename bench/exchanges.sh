# Whole exchanges over UDP, committed with fsync. The load generator, the portal
# and PostgreSQL share the machine. The baseline inserts into a copy of the table
# of reads, with its indexes. EXCHANGE_TAGS sets the size.
step "exchanges"
cat >"$work/insert.sql" <<'SQL'
\set tag random(1, 1000000)
INSERT INTO baseline VALUES (nextval('baseline_id'), uuid_send(gen_random_uuid()), :tag, :tag, 'dock', 'load',
	(extract(epoch FROM now()) * 1000)::bigint);
SQL
for goal in keys-tree:2 node-tree:1.6; do
	new_site postgres
	enroll "${goal%:*}" "${EXCHANGE_TAGS:-1000000}"
	sql 'CREATE TABLE baseline (LIKE reads INCLUDING ALL)' 'CREATE SEQUENCE baseline_id' \
		'VACUUM ANALYZE tags' CHECKPOINT
	serve
	for _ in $turns; do
		sample inserts pgbench_rate "$work/insert.sql" 1
		sample exchanges peak_rate
	done
	unserve
	report "${goal%:*}, exchanges committed" "$(middle exchanges)" /s "pgbench, 32 clients" "$(middle inserts)" \
		'>=' "${goal#*:}"
done
