# The longest read at one portal while another, under load, is stopped FREEZES times for a
# second. The database is 2 ms away, so that most freezes fall into a commit.
step "frozen"
freezes=${FREEZES:-8}
new_site postgres
enroll keys-tree 100000
awk 'NR == 1 || NR % 20 == 2' "$site/tags.csv" >"$site/others.csv"
sql 'VACUUM ANALYZE' CHECKPOINT
move_database 1ms
serve
healthy_hip=$portal_hip
serve

# longest_read SIGNAL prints the longest read at the first portal, while the second is sent that signal.
longest_read() {
	local length=$((freezes * 3 / 2 + 1))s busy healthy
	GATEWAY_PORTAL=$portal_hip load --duration "$length" --concurrency 256 >/dev/null &
	busy=$!
	GATEWAY_PORTAL=$healthy_hip load --duration "$length" --concurrency 4 --reader "sim:$site/others.csv" \
		>"$site/healthy" &
	healthy=$!
	for _ in $(seq "$freezes"); do
		sleep 0.5
		kill "-$1" "$portal_pid"
		sleep 1
		kill -CONT "$portal_pid"
	done
	wait "$busy"
	wait "$healthy"
	field max_ms <"$site/healthy"
}

sample running longest_read CONT
sample frozen longest_read STOP
unserve
stop_proxies
report "Longest read beside a frozen portal" "$(middle frozen)" ms "beside a running one" "$(middle running)"
report "The same" "$(middle frozen)" ms "the limit" 250 '<=' 1
