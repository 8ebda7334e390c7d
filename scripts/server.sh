#!/usr/bin/env bash
# Runs a private PostgreSQL server that has the extension as it is in this checkout.

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/lib/server.sh"

usage() {
	cat >&2 <<-END
		usage: $0 run [NAME=VALUE...] COMMAND...     run a command against a throwaway server
		       $0 start DIRECTORY [NAME=VALUE...]    start one whose data is kept, and
		           print the environment that reaches it, for eval
		       $0 stop DIRECTORY
	END
	exit 2
}

run() {
	local scratch settings=()
	while [[ ${1:-} == *=* ]]; do
		settings+=("$1")
		shift
	done
	(($# > 0)) || usage
	need_postgres
	make_scratch scratch
	server_start "$scratch" fsync=off "${settings[@]}"
	"$@"
}

start() {
	need_postgres
	server_prepare "$@"
	server_launch "$1"
	server_environment "$1"
}

(($# >= 2)) || usage
case $1 in
run) run "${@:2}" ;;
start) start "$(realpath -m "$2")" "${@:3}" ;;
stop) server_stop "$(realpath -m "$2")" ;;
*) usage ;;
esac
