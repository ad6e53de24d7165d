# One shard against two, each pinned to one core. Unknown tags make every scan a
# full one. SHARD_TAGS and SHARD_SECONDS set the size.
step "shards"
PATH=$PATH:/usr/sbin
need nats-server nats-server
need taskset util-linux
mapfile -t shard_cores < <(taskset -cp $$ | sed 's/.*: //' | tr , '\n' | while IFS=- read -r a b; do seq "$a" "${b:-$a}"; done)

# measure_shards COUNT writes the load generator's reports to $site/COUNT.*.
measure_shards() {
	local i pids=() time=(--duration "${SHARD_SECONDS:-10}s") strangers=(--reader "sim:$site/strangers.csv" --expect rejected)
	for i in $(seq "$1"); do
		taskset -c "${shard_cores[i - 1]}" portal solver --shard "$i/$1" --nats "$nats_url" 2>"$site/solver.$i.$1" &
		pids+=($!)
		await_line $! "$site/solver.$i.$1" serving
	done
	serve --nats "$nats_url" --timing fast
	load "${time[@]}" "${strangers[@]}" --concurrency 4 >"$site/$1.scans"
	unserve
	serve --nats "$nats_url"
	load "${time[@]}" --concurrency 1 >"$site/$1.reads"
	unserve
	kill "${pids[@]}"
	wait "${pids[@]}"
}

# scan_rate COUNT leaves out the exchanges that got "busy".
scan_rate() { awk -v n="$(field rejected <"$site/$1.scans")" -v s="$(field seconds <"$site/$1.scans")" 'BEGIN { print n / s }'; }

if [ "${#shard_cores[@]}" -lt 2 ]; then
	report "Two shards" "" "" "" ""
else
	new_site postgres
	enroll hmac "${SHARD_TAGS:-2000000}"
	{ echo epc; seq 100000 100255; } >"$site/strangers.csv"
	psql -q "$PORTAL_DB" -c 'VACUUM ANALYZE tags' -c CHECKPOINT
	nats-server --addr 127.0.0.1 --port -1 2>"$site/nats.log" &
	nats_pid=$!
	await_line "$nats_pid" "$site/nats.log" 'Server is ready'
	nats_url=nats://$(sed -n 's/.*client connections on //p' "$site/nats.log")
	measure_shards 1
	measure_shards 2
	kill "$nats_pid"
	wait "$nats_pid" || true
	report "Full scans, two shards" "$(scan_rate 2)" /s "one shard" "$(scan_rate 1)"
	report "Median read, two shards, uniform timing" "$(field p50_ms <"$site/2.reads")" ms "one shard" "$(field p50_ms <"$site/1.reads")"
fi
