#!/usr/bin/env bash
# Times a workload's queries with and without the filters.  See README.md for the variables.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

workload=${WORKLOAD:-$BENCH/job-light}
queries=${QUERIES:-$workload/queries.sql}
out=${OUT:-$CCF_ROOT/build/bench}
name=${NAME:-$(basename "${DATABASE:-$workload}")}
configs=${CONFIGS:-keys}
configs=${configs//,/ }
export SCALE=${SCALE:-0.1}

wanted() {
	[[ " $configs " == *" $1 "* ]]
}

check_cold() {
	local parent=${CCF_TMPDIR:-/tmp}
	[[ -z ${DATABASE:-} ]] || die "cold restarts its server, so it cannot be used with DATABASE"
	[[ -z ${PREPARED:-} ]] || die "cold cannot be used with PREPARED: a restart drops statements"
	[[ ! $(stat -f -c %T "$parent") =~ ^(tmpfs|ramfs)$ ]] ||
		die "cold needs a disk, and $parent is in memory: set CCF_TMPDIR to another directory"
}

[[ -f $queries ]] || die "there is no queries file $queries"
for config in $configs; do
	[[ $config =~ ^(keys|defaults|btree|cold)$ ]] ||
		die "CONFIGS takes keys, defaults, btree and cold, not \"$config\""
done
[[ ${TIMEOUT:-0} =~ ^[0-9]*\.?[0-9]+$ ]] || die "TIMEOUT takes seconds, not \"$TIMEOUT\""
[[ ${PREPARED:-yes} == yes ]] || die "PREPARED takes yes or nothing, not \"$PREPARED\""
! wanted cold || check_cold
need_python psycopg2
need gnuplot-nox

advised=
if [[ -n ${DATABASE:-} ]]; then
	export PGDATABASE=$DATABASE
else
	check_workload "$workload" schema.sql load.sql
	if wanted btree || wanted cold; then
		check_workload "$workload" btree.sql
	fi
	[[ -n ${WORKLOAD:-} ]] || say "Synthetic JOB-light at SCALE=$SCALE"
	bench_server wal_level=minimal max_wal_senders=0 maintenance_work_mem=256MB
	load_workload "$workload"
	if [[ -f $workload/ccf.sql ]]; then
		run_workload_files "$workload" ccf.sql
	else
		advised=yes
	fi
fi

mkdir -p "$out"
results=()
failed=()
has_btrees=${DATABASE:+yes}
# The B-trees come last, so that they never have to be dropped.
for config in keys defaults btree cold; do
	wanted $config || continue
	options=()
	[[ $config == defaults ]] ||
		options=(--set work_mem=64MB --set max_parallel_workers_per_gather=0 --set jit=off)
	for setting in ${SETTINGS:-}; do
		options+=(--set "$setting")
	done
	if [[ $config =~ ^(btree|cold)$ && -z $has_btrees ]]; then
		run_workload_files "$workload" btree.sql
		has_btrees=yes
	fi

	results+=("$out/$name-$config.tsv")
	printf '\n%s, %s\n' "$name" $config
	[[ -z $advised ]] || "$PYTHON" "$BENCH/advise.py" "$queries" "${options[@]}"
	[[ $config != cold ]] || options+=(--cold "$BENCH_SERVER")
	"$PYTHON" "$BENCH/compare.py" "$queries" --tsv "${results[-1]}" "${options[@]}" \
		${REPEAT:+--repeat "$REPEAT"} ${ONLY:+--only "$ONLY"} ${MAX_ROWS:+--max-rows "$MAX_ROWS"} \
		${TIMEOUT:+--timeout "$TIMEOUT"} ${ROLE:+--role "$ROLE"} ${PREPARED:+--prepared} \
		${advised:+--allow-no-index} || {
		status=$?
		((status == QUERIES_FAILED)) || exit $status
		failed+=("$config")
	}
done

"$PYTHON" "$BENCH/plot.py" "$out/$name.svg" "${results[@]}"
say "Wrote ${results[*]} $out/$name.svg"
exit_if_failed "${failed[@]}"
