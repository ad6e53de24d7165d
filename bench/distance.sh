# Reads with the database on this machine, about 2 ms away and about 10 ms away. A round
# trip is what pgbench measures for SELECT 1 on the same way. DISTANCE_TAGS sets the size.
step "distance"

# alone prints the median time of a read that has the portal to itself.
alone() { load --concurrency 1 --count 100 | field p50_ms; }

# paced prints the median time of a read at 500 a second.
paced() { load --concurrency 256 --rate 500 --duration "${turn_seconds}s" | field p50_ms; }

# distant_site TRANSFORM EACH-WAY makes a site whose database is that far, or local for "".
distant_site() {
	new_site postgres
	enroll "$1" "${DISTANCE_TAGS:-100000}"
	sql 'VACUUM ANALYZE' CHECKPOINT
	[ -z "$2" ] || move_database "$2"
}

sample_alone() {
	for _ in $turns; do
		sample trip round_trip
		sample alone alone
	done
}

# measure_distance NAME EACH-WAY [MOST-ROUND-TRIPS LEAST-GAIN] prints the rows for keys-tree.
measure_distance() {
	distant_site keys-tree "$2"
	with_portals 1 sample_alone
	for _ in $turns; do
		with_portals 1 sample one peak_rate
		with_portals 4 sample four peak_rate
	done
	with_portals 4 sample paced paced
	stop_proxies
	report "keys-tree, one read alone, $1" "$(middle alone)" ms "a round trip" "$(middle trip)" ${3:+'<=' "$3"}
	report "Four portals, $1" "$(middle four)" /s "one portal" "$(middle one)" ${4:+'>=' "$4"}
	report "Median at 500/s, four portals, $1" "$(middle paced)" ms "one read alone" "$(middle alone)"
}

measure_distance "local" ""
measure_distance "10 ms away" 5ms
measure_distance "2 ms away" 1ms 2.5 0.9
tree_rate=$(middle one)

# An srac tag is looked up in the database before its read is committed.
distant_site srac 1ms
with_portals 1 sample_alone
for _ in $turns; do with_portals 1 sample one peak_rate; done
stop_proxies
report "srac, one read alone, 2 ms away" "$(middle alone)" ms "a round trip" "$(middle trip)" '<=' 3.5
report "srac, one portal, 2 ms away" "$(middle one)" /s "keys-tree" "$tree_rate"
