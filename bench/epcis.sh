# The time for a page of events as the reads grow tenfold, from EPCIS_READS.
step "epcis"
new_site postgres
enroll hmac 1000
epcis_token=$(portal tokens create bench --role read)
epcis_reads=${EPCIS_READS:-1000000}
serve
epcis_url=$portal_url/epcis/events

# fill_reads FIRST LAST adds a read for each millisecond.
fill_reads() {
	psql -q "$PORTAL_DB" -v ON_ERROR_STOP=1 -c "INSERT INTO reads (id, hit, presentation, tag_id, gateway, reader, read_at)
		SELECT n, int8send(n) || int8send(n), n, n % 1000 + 1, 'dock', '', 1767225600000 + n FROM generate_series($1::bigint, $2) n" \
		-c "UPDATE counters SET value = $2 WHERE name = 'reads'" -c 'VACUUM ANALYZE'
}

# page_seconds QUERY prints the median time of its first page.
page_seconds() {
	for _ in $(seq 51); do
		curl -fsS -o /dev/null -w '%{time_total}\n' -H "Authorization: Bearer $epcis_token" "$epcis_url?$1"
	done | median
}

by_epc=MATCH_epc=urn:epc:id:sgtin:0614141.812345.7 by_time=LT_eventTime=2026-01-01T00:00:30Z
fill_reads 1 "$epcis_reads"
epc_base=$(page_seconds "$by_epc") time_base=$(page_seconds "$by_time")
fill_reads $((epcis_reads + 1)) $((epcis_reads * 10))
report "epcis, page by EPC, $((epcis_reads * 10)) reads" "$(page_seconds "$by_epc")" s "at $epcis_reads" "$epc_base" '<=' 2
report "epcis, page by time, $((epcis_reads * 10)) reads" "$(page_seconds "$by_time")" s "at $epcis_reads" "$time_base" '<=' 2
unserve
