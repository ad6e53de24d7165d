# Four portals against one, with the database 2 ms away, and its synchronous standby
# 2 ms beyond that. The standby shares this machine's cores and disk.
step "standby"
new_site postgres
enroll keys-tree 100000
sql 'VACUUM ANALYZE' CHECKPOINT
start_standby 1ms
move_database 1ms
for _ in $turns; do
	with_portals 1 sample one peak_rate
	with_portals 4 sample four peak_rate
done
[ "$(sql 'SELECT sync_state FROM pg_stat_replication')" = sync ] || die "the standby was lost during the run"
stop_standby
stop_proxies
report "Four portals, 2 ms away, with a standby" "$(middle four)" /s "one portal" "$(middle one)" '>=' 0.9
