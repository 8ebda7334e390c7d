#!/usr/bin/env bash
# Repeats the paper's evaluation, into docs/paper.md.  See README.md for the variables.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

parts=${PARTS:-load accuracy sweep defaults}
parts=${parts//,/ }
queries=${QUERIES:-$BENCH/job-light/queries.sql}
out=${OUT:-$CCF_ROOT/build/bench}/paper

# reduction PART SCALE [OPTION...]: measures on a database of its own.
reduction() {
	[[ -n ${started:-} ]] || bench_server wal_level=minimal max_wal_senders=0 \
		maintenance_work_mem=256MB shared_buffers=512MB
	started=yes
	say "Synthetic JOB-light at scale $2"
	createdb "$1"
	PGDATABASE=$1 SCALE=$2 load_workload "$BENCH/job-light"
	PGDATABASE=$1 "$PYTHON" "$BENCH/reduction.py" "$queries" "$out/$1.tsv" "${@:3}"
	dropdb "$1"
}

[[ -f $queries ]] || die "there is no queries file $queries"
for part in $parts; do
	[[ $part =~ ^(load|accuracy|sweep|defaults)$ ]] ||
		die "PARTS takes load, accuracy, sweep and defaults, not \"$part\""
done
need_python psycopg2 numpy
need gnuplot-nox

mkdir -p "$out"
for part in $parts; do
	case $part in
	load | accuracy)
		say "Measuring the filter's $part"
		compile "$part" "$BENCH"/filter/{"$part",fixture}.c
		"$CCF_ROOT/build/bench/$part" >"$out/$part.tsv"
		;;
	sweep) reduction sweep "${SWEEP_SCALE:-0.1}" --sweep ;;
	defaults) reduction defaults "${SCALE:-1}" ;;
	esac
	"$PYTHON" "$BENCH/paper.py" "$part" "$out/$part.tsv" "$CCF_ROOT/docs/paper.md"
done
say "Wrote the tables and plots of docs/paper.md"
