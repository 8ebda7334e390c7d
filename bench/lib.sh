# shellcheck shell=bash
# Sourced by the benchmark scripts: a server to measure on, and a workload in it.

# shellcheck source=scripts/lib/server.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/lib/server.sh"

# shellcheck disable=SC2034 # for the scripts that source this
BENCH=$CCF_ROOT/bench

# The status of compare.py, and of the scripts, when they have figures, and failures too.
QUERIES_FAILED=3

# exit_if_failed [RUN...]
exit_if_failed() {
	(($# > 0)) || return 0
	say "error: queries failed in: $*"
	exit $QUERIES_FAILED
}

# A third of the machine's memory, up to what the largest workload needs.
shared_buffers() {
	local megabytes=$(($(getconf _PHYS_PAGES) * $(getconf PAGE_SIZE) / 3 / 1024 / 1024))
	echo "$((megabytes < 8192 ? megabytes : 8192))MB"
}

# bench_server [NAME=VALUE...]: a throwaway server, with nothing at work in the background.
# Sets BENCH_SERVER to its directory. cold.py restarts only a server with this cluster_name.
bench_server() {
	need_postgres
	make_scratch BENCH_SERVER
	server_start "$BENCH_SERVER" "shared_buffers=$(shared_buffers)" fsync=off autovacuum=off \
		max_wal_size=8GB checkpoint_timeout=1h cluster_name=ccf-bench "$@"
}

# check_workload FOLDER FILE...: fails early, before minutes are spent on loading.
check_workload() {
	local file
	for file in "${@:2}"; do
		[[ -f $1/$file ]] || die "the workload in $1 has no $file"
	done
}

# run_workload_files FOLDER FILE...: runs them from their folder, where their data is.
run_workload_files() (
	cd "$1" || exit
	for file in "${@:2}"; do
		say "Running $1/$file"
		psql -X -q -v ON_ERROR_STOP=1 -f "$file" >/dev/null
	done
)

# load_workload FOLDER: its tables and the extension, but none of its other indexes.
load_workload() {
	! compgen -G "$1/*.xz" >/dev/null || need xz-utils
	psql -X -q -c 'CREATE EXTENSION ccf'
	run_workload_files "$1" schema.sql load.sql
}

# compile PROGRAM SOURCE...: builds build/bench/PROGRAM with the filter layer.
compile() {
	need gcc libc6-dev libxxhash-dev
	mkdir -p "$CCF_ROOT/build/bench"
	cc -O2 -Wall -I"$CCF_ROOT/src" -o "$CCF_ROOT/build/bench/$1" "${@:2}" \
		"$CCF_ROOT"/src/filter/*.c -lm
}
