# shellcheck shell=bash
# Builds the extension and runs private servers with it, writing nothing to the
# PostgreSQL installation. Call need_postgres first.
#
# A server lives in one directory: install/ (see stage), data/, and run/, which has
# its log and its socket. It listens on nothing else, so any number can run at once.

# shellcheck source=scripts/lib/packages.sh
source "$(dirname "${BASH_SOURCE[0]}")/packages.sh"

# PostgreSQL refuses to run as root.
server_user() {
	id -un postgres 2>/dev/null || echo nobody
}

as_server_user() {
	if is_root; then
		local user
		user=$(server_user)
		setpriv --reuid="$user" --regid="$(id -g "$user")" --clear-groups \
			env -u TMPDIR HOME=/nonexistent USER="$user" LOGNAME="$user" "$@"
	else
		"$@"
	fi
}

give_to_server_user() {
	! is_root || chown -R "$(server_user):" "$@"
}

# Each PostgreSQL, and each value of COPT, has its own objects.
build_directory() {
	local sum
	sum=$({ "$PG_CONFIG" && echo "${COPT:-}"; } | cksum)
	echo "$CCF_ROOT/build/pg$PG_MAJOR-${sum%% *}"
}

# build [MAKE ARGUMENT...]: runs make on a fresh copy of the source. A VPATH build would
# pick up the objects that a plain "make" leaves in the checkout.
build() (
	directory=$(build_directory)
	mkdir -p "$directory"
	exec 3>"$directory/lock"
	flock 3
	find "$directory" -type f \( -name '*.[ch]' -o -name '*.sql' \) -delete
	copy_source "$directory" Makefile ccf.control 'src/*' 'sql/ccf--*' 'test/unit/*'
	make -s -C "$directory" -j "$JOBS" "$@" >&2
)

# link_missing DIRECTORY ROOT: links what ROOT/DIRECTORY lacks to DIRECTORY's own.
link_missing() {
	local entry missing=()
	for entry in "$1"/*; do
		[[ -e $2$entry || -L $2$entry ]] || missing+=("$entry")
	done
	((${#missing[@]} == 0)) || ln -s "${missing[@]}" "$2$1/"
}

# stage ROOT: makes, under ROOT, a PostgreSQL installation that includes the extension.
# PostgreSQL finds its files relative to its programs, so those that look for them are
# copied; the rest is links. This needs no setting, and works for every version.
stage() (
	umask 022
	bindir=$("$PG_CONFIG" --bindir)
	sharedir=$("$PG_CONFIG" --sharedir)
	rm -rf "$1"
	build install DESTDIR="$1" || die "the build failed"
	mkdir -p "$1$bindir"
	cp "$bindir"/{postgres,initdb,pg_ctl,pg_config} "$1$bindir"
	for directory in "$bindir" "$sharedir"{,/extension} "$("$PG_CONFIG" --pkglibdir)"; do
		link_missing "$directory" "$1"
	done
	ln -s ".$bindir" "$1/programs"
)

# server_program DIRECTORY PROGRAM [ARGUMENT...]
server_program() (
	cd / && as_server_user "$1/install/programs/$2" "${@:3}"
)

server_is_running() {
	[[ -f $1/data/postmaster.pid ]] && server_program "$1" pg_ctl status -D "$1/data" >/dev/null
}

# server_prepare DIRECTORY [NAME=VALUE...]: stages the current source, makes the data
# directory unless it is there from before, and replaces the settings.
server_prepare() {
	local directory=$1 setting value
	[[ $directory == /* && ${#directory} -le 80 ]] ||
		die "a server needs an absolute path of at most 80 characters: $directory"
	[[ -d $directory/run || -z $(ls -A "$directory" 2>/dev/null) ]] ||
		die "$directory is neither empty nor a server's directory"
	! server_is_running "$directory" || die "a server is already running in $directory"
	(umask 022 && mkdir -p "$directory")
	as_server_user test -x "$directory" ||
		die "user $(server_user), who runs the server, cannot enter $directory"

	install -d -m 700 "$directory/run" "$directory/data"
	give_to_server_user "$directory/run" "$directory/data"
	stage "$directory/install"
	if [[ ! -f $directory/data/PG_VERSION ]]; then
		server_program "$directory" initdb -D "$directory/data" --username=postgres \
			--auth=trust --encoding=UTF8 --no-locale --no-sync >/dev/null
		echo "include 'private.conf'" >>"$directory/data/postgresql.conf"
	fi

	for setting in listen_addresses= port=5432 "unix_socket_directories=$directory/run" "${@:2}"; do
		[[ $setting == *=* ]] || die "a setting is written NAME=VALUE, not \"$setting\""
		value=${setting#*=}
		printf "%s = '%s'\n" "${setting%%=*}" "${value//\'/\'\'}"
	done >"$directory/data/private.conf"
	give_to_server_user "$directory/data/private.conf"
}

# server_launch DIRECTORY: starts a prepared server. SERVER_PREFIX is a command to run
# it under, such as valgrind.
server_launch() {
	printf '#!/bin/sh\nexec %s "%s" "$@"\n' "${SERVER_PREFIX:-}" "$1/install/programs/postgres" |
		install /dev/stdin "$1/install/launch"
	server_program "$1" pg_ctl start -s -t 600 -p "$1/install/launch" -D "$1/data" \
		-l "$1/run/log" || {
		tail -n 20 "$1/run/log" >&2
		die "the server in $1 did not start"
	}
}

server_stop() {
	! server_is_running "$1" || server_program "$1" pg_ctl stop -s -t 600 -m fast -D "$1/data"
}

# server_environment DIRECTORY: prints the commands that point clients at a server.
server_environment() {
	echo 'unset PGHOSTADDR PGSERVICE PGDATA'
	printf 'export PGHOST=%q PGPORT=5432 PGUSER=postgres PGDATABASE=postgres PATH=%q\n' \
		"$1/run" "$1/install/programs:$PATH"
	# The copy of pg_config that is now on the path leads to no headers.
	printf 'export PG_CONFIG=%q\n' "$PG_CONFIG"
}

# server_start DIRECTORY [NAME=VALUE...]: runs a server until the script ends, and points
# the script's clients at it.
server_start() {
	server_prepare "$@"
	at_exit server_stop "$1"
	server_launch "$1"
	eval "$(server_environment "$1")"
}
