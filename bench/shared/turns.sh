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

# pgbench_rate SCRIPT LEAD-IN prints the transactions a second of one turn, with 32 clients.
# The first LEAD-IN seconds do not count: a new server process is slow until it has mapped
# the shared memory that it uses, and a portal keeps its connections.
pgbench_rate() {
	pgbench -n -M prepared -c 32 -j 2 -T $(($2 + turn_seconds)) -P 1 -f "$1" "$PORTAL_DB" &>"$site/pgbench" ||
		die "$(cat "$site/pgbench")"
	awk -v lead="$2" '$1 == "progress:" && $2 > lead + 0.5 { sum += $4; n++ } END { if (n) print sum / n }' \
		"$site/pgbench"
}

# sql STATEMENT... runs statements in the site's database, and prints their bare results.
sql() { psql -XqAt -v ON_ERROR_STOP=1 "$PORTAL_DB" "${@/#/--command=}"; }
