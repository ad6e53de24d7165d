# Figures that are the median of several runs. One run can be 8% off, and a machine's
# speed drifts, so the two sides of a ratio take turns.

turns=$(seq "${BENCH_RUNS:-5}")
turn_seconds=${BENCH_SECONDS:-4}

# sample NAME COMMAND... keeps the number that a command prints.
sample() {
	"${@:2}" >"$site/number"
	grep . "$site/number" >>"$site/$1.samples" || die "no figure from: ${*:2}"
}

# middle NAME prints the median of the samples with that name.
middle() { median <"$site/$1.samples"; }

# peak_rate [FLAG]... prints the reads a second of one turn, at 256 exchanges at a time.
# A short load goes first, in which the portals open their connections.
peak_rate() {
	load --concurrency 256 --duration 500ms "$@" >/dev/null
	load --concurrency 256 --duration "${turn_seconds}s" "$@" | field rate
}

# with_portals COUNT COMMAND... runs a command while that many portals serve.
with_portals() {
	for _ in $(seq "$1"); do serve; done
	"${@:2}"
	unserve
}

# pgbench_rate SCRIPT CLIENTS prints the transactions a second of one turn.
pgbench_rate() {
	pgbench -n -M prepared -c "$2" -j 2 -T "$turn_seconds" -f "$1" "$PORTAL_DB" | sed -n 's/^tps = \([0-9.]*\).*/\1/p'
}

# sql STATEMENT... runs statements in the site's database, and prints their bare results.
sql() { psql -XqAt -v ON_ERROR_STOP=1 "$PORTAL_DB" "${@/#/--command=}"; }
