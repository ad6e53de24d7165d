# Whether a listener can tell two kinds of tag apart by the time of their verdicts.
step "timing"
reads=${reads:-400}

# time_of FILE LINE [FLAG]... prints the milliseconds of one exchange with that tag.
time_of() {
	sed -n "1p; $2{p;q}" "$1" >"$site/one.csv"
	load --reader "sim:$site/one.csv" --count 1 "${@:3}" | field p50_ms
}

# compare MEASURE KIND BASELINE-KIND times $reads tags of two kinds, in a random order.
# A kind is a function that takes the number of the read. The second row is the share of
# pairs in which the first kind was the quicker: at 0.5, the time tells nothing.
compare() {
	local kinds=("$2" "$3") kind n
	for n in $(seq "$reads"); do
		kind=${kinds[RANDOM % 2]}
		echo "$kind $("$kind" "$n")"
	done >"$site/times"
	times_of() { awk -v kind="$1" '$1 == kind { print $2 }' "$site/times"; }
	report "$1: $2" "$(times_of "$2" | median)" ms "$3" "$(times_of "$3" | median)"
	report "$1: share of pairs" "$(sort -gk2 "$site/times" |
		awk -v kind="$2" '$1 == kind { these++ } $1 != kind { those++; pairs += these } END { print pairs / these / those }')" \
		"" chance 0.5
}

# neighbours SCRIPT starts a shell for each core, and no_neighbours ends them.
neighbours() {
	neighbour_pids=()
	for _ in $(seq "$(nproc)"); do
		timeout 10m sh -c "$1" &
		neighbour_pids+=($!)
	done
}
no_neighbours() {
	kill "${neighbour_pids[@]}"
	wait "${neighbour_pids[@]}" || true
}

new_site sqlite
enroll hmac 1000000
# These lie further apart than a scan looks for a pallet, and each is read once a portal.
awk -v apart=$((1000000 / reads)) 'NR == 1 || NR % apart == 0' "$site/tags.csv" >"$site/spread.csv"
seen_lately() { time_of "$site/tags.csv" 2; }
not_seen() { time_of "$site/spread.csv" $(($1 + 1)); }
for neighbour in idle busy bursts; do
	serve
	case $neighbour in
	idle) neighbours 'exec sleep 600' ;;
	busy) neighbours 'while :; do :; done' ;;
	bursts) neighbours 'while :; do i=0; while [ $i -lt 100000 ]; do i=$((i + 1)); done; sleep 0.2; done' ;;
	esac
	compare "$neighbour" seen_lately not_seen
	no_neighbours
	unserve
done

head -n 257 "$site/tags.csv" >"$site/pallet.csv"
for timing in uniform fast; do
	serve --timing "$timing"
	load --reader "sim:$site/pallet.csv" --duration 10s --concurrency 256 | field rate >"$site/$timing.rate"
	unserve
done
report "Tags seen lately, 256 at a time" "$(<"$site/uniform.rate")" /s "--timing fast" "$(<"$site/fast.rate")"

new_site postgres
enroll hmac 1
portal tags revoke 3074257BF7194E4000000000 >&2
printf 'epc\nAB\n' >"$site/stranger.csv"
revoked() { time_of "$site/tags.csv" 2 --expect rejected; }
unknown() { time_of "$site/stranger.csv" 2 --expect rejected; }
serve
compare rejections revoked unknown
unserve
