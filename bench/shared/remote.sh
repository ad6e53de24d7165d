# A database that seems far away, and a standby. The distance is made by the proxy in
# internal/testkit/delay. While that runs, any user of this machine can reach the
# throwaway database through it.

proxy_pids=()

# start_proxy EACH-WAY starts a proxy to PostgreSQL, and sets proxy_port.
start_proxy() {
	local out
	out=$(mktemp -p "$work")
	delay "$1" "$postgres_dir/.s.PGSQL.5432" >"$out" &
	proxy_pids+=($!)
	await_line $! "$out" .
	proxy_port=$(cat "$out")
}

stop_proxies() {
	local pid
	for pid in "${proxy_pids[@]}"; do
		kill "$pid"
		wait "$pid" || true
	done
	proxy_pids=()
}

# move_database EACH-WAY makes the site's commands reach their database through a proxy.
move_database() {
	start_proxy "$1"
	PORTAL_DB="postgres://portal@127.0.0.1:$proxy_port/bench?sslmode=disable"
}

# round_trip prints the mean time of SELECT 1, in milliseconds.
round_trip() {
	pgbench -n -M prepared -t 100 -f - "$PORTAL_DB" <<<'SELECT 1' | sed -n 's/^latency average = \([0-9.]*\).*/\1/p'
}

# start_standby EACH-WAY starts a standby behind a proxy, and returns once each commit waits for it.
start_standby() {
	start_proxy "$1"
	standby_dir=$postgres_dir/standby
	as_postgres pg_basebackup --pgdata "$standby_dir" --host "$postgres_dir" --username portal --checkpoint fast
	as_postgres touch "$standby_dir/standby.signal"
	printf '%s\n' "unix_socket_directories = '$standby_dir'" \
		"primary_conninfo = 'host=127.0.0.1 port=$proxy_port user=portal sslmode=disable'" \
		>>"$standby_dir/postgresql.conf"
	as_postgres pg_ctl start --wait --silent --pgdata "$standby_dir" --log "$standby_dir/log" ||
		die "the standby did not start: $(cat "$standby_dir/log")"
	sql "ALTER SYSTEM SET synchronous_standby_names = '*'" 'SELECT pg_reload_conf()' >/dev/null
	for _ in $(seq 300); do
		[ "$(sql 'SELECT sync_state FROM pg_stat_replication')" != sync ] || return 0
		sleep 0.1
	done
	die "the standby has not become synchronous: $(cat "$standby_dir/log")"
}

stop_standby() {
	[ -n "${standby_dir:-}" ] || return 0
	psql -Xq "$postgres_url" -c 'ALTER SYSTEM RESET synchronous_standby_names' -c 'SELECT pg_reload_conf()' \
		>/dev/null || true
	as_postgres pg_ctl stop --wait --silent --mode immediate --pgdata "$standby_dir" || true
	rm -rf "$standby_dir"
	standby_dir=
}
