#!/usr/bin/env bash
# Measures what ccf indexes cost: builds, space, inserts, upkeep, short queries, and growth.
# See README.md for the variables.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

workload=${WORKLOAD:-$BENCH/job-light}
parts=${PARTS:-build insert latency vacuum aging precision dictionary point growth}
read -ra parts <<<"${parts//,/ }"
export SCALE=${SCALE:-0.1}

need_python psycopg2
if [[ -n ${DATABASE:-} ]]; then
	export PGDATABASE=$DATABASE
else
	check_workload "$workload" schema.sql load.sql ccf.sql
	bench_server
	if [[ " ${parts[*]} " == *" build "* ]]; then
		load_workload "$workload"
		run_workload_files "$workload" ccf.sql
	else
		psql -X -q -c 'CREATE EXTENSION ccf'
	fi
fi

"$PYTHON" "$BENCH/writes.py" "${parts[@]}" ${ROWS:+--rows "$ROWS"} ${REPEAT:+--repeat "$REPEAT"}
