#!/usr/bin/env bash
# Runs PostgreSQL's own regression suite on an assertion build, once with ccf indexes and
# filters everywhere and once without, and reports the answers and errors that differ.
#
# usage: test-postgres.sh [TEST...]
#
# With no names it runs the whole schedule. test/postgres/build.sh says where PostgreSQL
# comes from. Outputs and logs are left in build/test-postgres.

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/lib/server.sh"

here=$CCF_ROOT/test/postgres
logs=$CCF_ROOT/build/test-postgres

# Autovacuum would make the two runs differ.
SETTINGS=(
	fsync=off autovacuum=off max_prepared_transactions=2 statement_timeout=10min
	'log_line_prefix=%m [%p] %a '
)

# The plans in the log say what was filtered.
FILTERED_SETTINGS=(
	'shared_preload_libraries=ccf,auto_explain' ccf.pushdown=always
	auto_explain.log_min_duration=0 auto_explain.log_nested_statements=on
	auto_explain.log_analyze=on auto_explain.log_timing=off
)

# client RUN PROGRAM [ARGUMENT...]: as the server's user, since both write the suite's files.
client() (
	eval "$(server_environment "$scratch/$1")"
	cd "$scratch/$1/out"
	as_server_user "${@:2}"
)

client_psql() {
	client "$1" psql -XqAt -v ON_ERROR_STOP=1 "${@:2}"
}

# start RUN METHOD [NAME=VALUE...]
start() {
	server_prepare "$scratch/$1" "${SETTINGS[@]}" "${@:3}"
	mkdir "$scratch/$1/out"
	give_to_server_user "$scratch/$1/out"
	at_exit server_stop "$scratch/$1"
	server_launch "$scratch/$1"
	client_psql "$1" -c 'CREATE DATABASE regression TEMPLATE template0'
	client_psql "$1" -d regression -v method="$2" <"$here/indexes.sql"
}

# run_suite RUN: one file at a time, so that none sees another's tables come and go.
run_suite() {
	local status=0
	client "$1" "$pg_regress" --use-existing --host="$scratch/$1/run" --port=5432 \
		--bindir="$scratch/$1/install/programs" --inputdir="$suite" --dlpath="$suite" \
		--outputdir="$scratch/$1/out" --max-connections=1 "${tests[@]}" \
		>"$logs/$1/pg_regress.log" 2>&1 </dev/null || status=$?
	# 1 says that outputs are not the expected ones, which the indexes alone bring about.
	((status <= 1)) || die "pg_regress failed: $(tail -n 5 "$logs/$1/pg_regress.log")"
}

finish() {
	server_stop "$scratch/$1"
	cp "$scratch/$1/run/log" "$logs/$1/server.log"
	mkdir "$logs/$1/results"
	cp --preserve=timestamps "$scratch/$1"/out/results/*.out "$logs/$1/results"
}

need_python
PG_CONFIG=$("$here/build.sh")
need_postgres
pg_regress=$(dirname "$("$PG_CONFIG" --pgxs)")/../test/regress/pg_regress
suite=$(dirname "$("$PG_CONFIG" --bindir)")/regress

tests=(--schedule="$suite/parallel_schedule")
if (($# > 0)); then
	tests=(test_setup)
	for name; do
		[[ -f $suite/sql/$name.sql ]] || die "\"$name\" is not one of the tests in $suite/sql"
		[[ " ${tests[*]} " == *" $name "* ]] || tests+=("$name")
	done
fi

rm -rf "$logs"
mkdir -p "$logs"/{control,filtered}
scratch=
make_scratch scratch
unset PGOPTIONS

say "Running the regression suite of $("$PG_CONFIG" --version) twice"
start control btree
start filtered ccf "${FILTERED_SETTINGS[@]}"
run_suite control &
control=$!
run_suite filtered
wait $control
client_psql filtered -d regression <"$here/check.sql" >"$logs/filtered/check.log" 2>&1 ||
	echo "error: psql ended with status $?" >>"$logs/filtered/check.log"
finish control
finish filtered

"$PYTHON" "$here/report.py" "$suite" "$logs"
