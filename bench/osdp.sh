# From a card's arrival at an emulated OSDP reader to the strike's release, at 115,200 baud, against
# the line time of the frames that this needs. OSDP_BADGES sets how many badges a figure is the median of.
step "osdp"
osdp_door=0000A001
osdp_badges=${OSDP_BADGES:-41}

# await_count FILE TEXT COUNT returns when that many lines have the text.
await_count() {
	local deadline=$((SECONDS + 10))
	until [ "$(grep -c "$2" "$1")" -ge "$3" ]; do
		[ $SECONDS -lt $deadline ] || die "no $2 at the OSDP door: $(cat "$site/gateway.log" "$site/emulator.log")"
		sleep 0.1
	done
}

# show_badge N holds the badge to the first reader for the Nth time, and waits until the strike has locked again.
# The random pause keeps the badges out of step with the gateway's polls.
show_badge() {
	sleep "0.$((100 + RANDOM % 200))"
	echo 'badge #1' >&"$commands"
	await_count "$site/sights" '"strike":"locked"' "$1"
	await_count "$site/sights" '"badge":"taken"' "$1"
}

# measure_door NAME TRANSFORM OPTIONS [SILENT-ADDRESS] prints the rows for one line. OPTIONS are the emulator's.
measure_door() {
	local commands emulator gateway spec readers=() n after line
	new_site sqlite
	portal tags enroll --transform "$2" --epc A0 --out "$site/badge.csv" >&2
	portal doors add $osdp_door >&2
	portal doors grant $osdp_door A0 >&2
	serve
	mkfifo "$site/commands"
	reader-gateway emulate --tags "$site/badge.csv" --stay 200ms \
		--on "osdp:$site/line,baud=115200,keys=$site/line.keys,manual$3" \
		<"$site/commands" >"$site/sights" 2>"$site/emulator.log" &
	emulator=$!
	exec {commands}>"$site/commands"
	await_line $emulator "$site/sights" '^osdp:'
	n=0
	while read -r spec; do
		readers+=(--reader "$spec" --door "osdp:$site/line/$((2 * n + 1))=$(printf %08X $((0x$osdp_door + n)))")
		n=$((n + 1))
	done < <(grep '^osdp:' "$site/sights")
	[ -z "${4:-}" ] || echo "unplug $4" >&"$commands"
	reader-gateway run --open-for 100ms "${readers[@]}" >/dev/null 2>"$site/gateway.log" &
	gateway=$!
	await_line $gateway "$site/sights" '"address":1,"light"'
	[ -z "${4:-}" ] || await_line $gateway "$site/gateway.log" "line/$4.*does not answer"
	for n in $(seq "$osdp_badges"); do show_badge "$n"; done
	kill $gateway
	wait $gateway
	kill $emulator
	wait $emulator
	exec {commands}>&-
	unserve
	after=$(field after_ms <"$site/sights" | sort -g)
	line=$(field line_ms <"$site/sights" | median)
	report "Card to strike, $1" "$(median <<<"$after")" ms "line time of its bytes" "$line" '<=' 2
	report "  the slowest of $osdp_badges" "$(tail -n 1 <<<"$after")" ms "line time of its bytes" "$line"
}

measure_door ntag424-auth ntag424-auth ""
measure_door "applet" hmac ""
measure_door "ntag424-auth, deferred answers" ntag424-auth ,quirks=deferred
measure_door "8 devices, one silent" ntag424-auth ,readers=4 7
