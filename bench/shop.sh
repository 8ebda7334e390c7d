#!/usr/bin/env bash
# Runs the shop workload as its application would.  See README.md for the variables.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

declare -A TENANTS=([large]=1 [small]=40)

runs=${RUNS:-large,large-prepared,small,small-prepared}
runs=${runs//,/ }
export WORKLOAD=$BENCH/shop CONFIGS=defaults ROLE=shop_app
export SCALE=${SCALE:-1} OUT=${OUT:-$CCF_ROOT/build/bench}

for run in $runs; do
	[[ $run =~ ^(large|small)(-prepared)?$ ]] ||
		die "RUNS takes large, large-prepared, small and small-prepared, not \"$run\""
done
need_python psycopg2

if [[ -z ${DATABASE:-} ]]; then
	say "A synthetic shop at SCALE=$SCALE"
	bench_server wal_level=minimal max_wal_senders=0
	load_workload "$WORKLOAD"
	run_workload_files "$WORKLOAD" ccf.sql
	export DATABASE=postgres
fi

results=()
failed=()
for run in $runs; do
	name=${NAME:-shop}-$run
	prepared=
	[[ $run != *-prepared ]] || prepared=yes
	results+=("$run=$OUT/$name-$CONFIGS.tsv")
	NAME=$name PREPARED=$prepared SETTINGS="app.tenant=${TENANTS[${run%-prepared}]} ${SETTINGS:-}" \
		"$BENCH/bench.sh" || {
		status=$?
		((status == QUERIES_FAILED)) || exit $status
		failed+=("$run")
	}
done

echo
"$PYTHON" "$BENCH/groups.py" "${results[@]}"
exit_if_failed "${failed[@]}"
