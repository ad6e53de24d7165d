# Functions that the scripts share. Source this from the repository's root.

step() { printf '\n== %s\n' "$*" >&2; }

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

# apt_install PACKAGE... installs Debian packages, and starts none of their services.
apt_install() {
	local sudo=()
	command -v apt-get >/dev/null || die "please install: $*"
	if [ "$(id -u)" != 0 ]; then
		command -v sudo >/dev/null || die "please have these Debian packages installed: $*"
		sudo=(sudo)
	fi
	step "installing what is missing: $*"
	if [ -z "${apt_updated:-}" ]; then
		"${sudo[@]}" apt-get update -qq >&2
		apt_updated=1
	fi
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive RUNLEVEL=1 \
		apt-get install -qq -y --no-install-recommends "$@" >&2
}

# need COMMAND PACKAGE... installs the packages unless the command is there.
need() {
	command -v "$1" >/dev/null || apt_install "${@:2}"
}

# need_postgres puts PostgreSQL's server programs on the PATH. Debian keeps them off it.
need_postgres() {
	command -v initdb >/dev/null && return
	compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || apt_install postgresql
	PATH=$(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1 | xargs dirname):$PATH
}

# need_pgbouncer puts pgbouncer on the PATH. Debian's package would start one at the next
# boot, so its service is disabled if this installs it.
need_pgbouncer() {
	local sudo=()
	PATH=$PATH:/usr/sbin
	command -v pgbouncer >/dev/null && return
	apt_install pgbouncer
	[ "$(id -u)" = 0 ] || sudo=(sudo)
	if command -v systemctl >/dev/null; then
		"${sudo[@]}" systemctl disable --quiet pgbouncer
		[ ! -d /run/systemd/system ] || "${sudo[@]}" systemctl stop pgbouncer
	else
		"${sudo[@]}" update-rc.d pgbouncer disable
	fi
}

# PostgreSQL refuses to run as root.
as_postgres() {
	if [ "$(id -u)" = 0 ]; then
		(cd / && setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups "$@")
	else
		"$@"
	fi
}

# start_postgres [SETTING]... starts a throwaway server that listens on a private
# Unix socket only, and sets postgres_url. Call stop_postgres on exit.
start_postgres() {
	need_postgres
	postgres_dir=$(mktemp -d /tmp/hip-portal-pg.XXXXXX)
	[ "$(id -u)" != 0 ] || chown nobody "$postgres_dir"
	step "starting a throwaway PostgreSQL in $postgres_dir"
	as_postgres initdb --pgdata "$postgres_dir/data" --username portal --auth trust \
		--encoding UTF8 --no-locale --no-sync >/dev/null
	printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$postgres_dir'" "max_connections = 300" "$@" \
		>>"$postgres_dir/data/postgresql.conf"
	as_postgres pg_ctl start --wait --silent --pgdata "$postgres_dir/data" --log "$postgres_dir/log" ||
		die "PostgreSQL did not start: $(cat "$postgres_dir/log")"
	postgres_url="postgres://portal@/postgres?host=$postgres_dir"
}

stop_postgres() {
	[ -n "${postgres_dir:-}" ] || return 0
	as_postgres pg_ctl stop --wait --silent --mode immediate --pgdata "$postgres_dir/data" || true
	rm -rf "$postgres_dir"
}
