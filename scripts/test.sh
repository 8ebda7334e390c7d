#!/usr/bin/env bash
# Runs the tests on private servers, and closes with "N passed, N failed".
#
# usage: test.sh [SUITE or FILE...]
#
# A regression or isolation file counts as one test, and so does each assertion of the
# other suites. Logs and differences are left in build/test.

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/lib/server.sh"

RELEASED_COMMIT=5935cf840e6563da2d10f64ee26bf0ce52401480

# How many queries the differential tester also compares the work of; 0 leaves that out.
WORK_QUERIES=${WORK_QUERIES:-400}

SUITES=(unit regress isolation tap differential)
declare -A PATTERN=(
	[unit]='test/unit/test_*.c'
	[regress]='sql/*.sql'
	[isolation]='test/isolation/specs/*.spec'
	[tap]='test/t/*.pl'
	[differential]='test/differential/run.py'
)
declare -A chosen=()

# choose SUITE or FILE: adds to the files that are to run.
choose() {
	local suite file found=
	for suite in "${SUITES[@]}"; do
		for file in ${PATTERN[$suite]}; do
			if [[ -f $file && $file != sql/ccf--* && ($1 == "$suite" || $1 -ef $file) ]]; then
				chosen[$suite]+=" $file"
				found=yes
			fi
		done
	done
	[[ $found || ${PATTERN[$1]:-} ]] ||
		die "\"$1\" is neither a test file nor one of the suites: ${SUITES[*]}"
}

# record NAME PASSED FAILED DETAIL: goes through a file, as tests run in the background.
record() {
	local verdict=ok
	(($3 == 0)) || verdict=FAILED
	echo "$2 $3" >>"$scratch/tally"
	printf '%-6s  %-48s %s\n' "$verdict" "$1" "$4"
}

# run_prove FILE COMMAND...: runs one program that prints TAP, through a prove command.
run_prove() {
	local log=$logs/${1##*/}.log start=$SECONDS status=0 passed failed skipped detail
	"${@:2}" >"$log" 2>&1 </dev/null || status=$?
	skipped=$(grep -ciE '^ok\b.*# skip|\.\. skipped:' "$log") || true
	passed=$(grep -E '^ok [0-9]' "$log" | grep -civ '# skip') || true
	failed=$(grep -c '^not ok' "$log") || true

	# prove has the last word: a program can also crash, or stop short of its plan.
	failed=$((status == 0 ? 0 : failed > 0 ? failed : 1))
	detail="$passed passed"
	((skipped == 0)) || detail+=", $skipped skipped"
	record "$1" "$passed" "$failed" "$detail, $((SECONDS - start)) s"
	((status == 0)) || grep -v '^ok [0-9]' "$log" | tail -n 40 | sed 's/^/        /'
}

# in_parallel FUNCTION FILE...: calls the function on each file, JOBS at a time.
in_parallel() {
	local file running=0
	for file in "${@:2}"; do
		((++running <= JOBS)) || wait -n || true
		{ "$1" "$file" || record "$file" 0 1 "could not be run"; } &
	done
	wait
}

# run_pg_regress DRIVER INPUT FILE...: runs the files in one database, as installcheck does.
run_pg_regress() {
	local output=$logs/${1%/*} file name line names=("${@:3}")
	names=("${names[@]##*/}")
	mkdir -p "$output"
	"$pgxs_tests/$1" --bindir="$scratch/install/programs" --inputdir="$2" \
		--outputdir="$output" --dbname=contrib_regression --load-extension=ccf \
		--encoding=UTF8 --no-locale "${names[@]%.*}" >"$output/log" 2>&1 </dev/null || true

	for file in "${@:3}"; do
		name=$(basename "${file%.*}")
		# PostgreSQL 15 has a format of its own; later versions print TAP.
		if line=$(grep -E "^(test $name +\.\.\. ok|ok [0-9]+ +- $name) " "$output/log"); then
			record "$file" 1 0 "$(grep -oE '[0-9]+ ms$' <<<"$line")"
		else
			record "$file" 0 1 "see ${output#"$CCF_ROOT/"}"
			[[ -s $output/regression.diffs ]] || tail -n 5 "$output/log"
		fi
	done
	[[ ! -s $output/regression.diffs ]] || head -n 100 "$output/regression.diffs"
}

run_unit_program() {
	run_prove "$1" prove -v --exec '' "$(build_directory)/${1%.c}"
}

run_unit() {
	if build -f test/unit/unit.mk "${@%.c}"; then
		in_parallel run_unit_program "$@"
	else
		record test/unit 0 1 "does not compile"
	fi
}

run_regress() {
	run_pg_regress regress/pg_regress . "$@"
}

run_isolation() {
	run_pg_regress isolation/pg_isolation_regress test/isolation "$@"
}

run_tap_script() (
	work=$scratch/tap/$(basename "$1" .pl)
	cd "$scratch/source"
	as_server_user mkdir "$work" "$work/tmp_check"

	# PostgreSQL 15 reads TESTDIR, and later versions the two that follow it.
	run_prove "$1" as_server_user env TESTDIR="$work" TESTDATADIR="$work/tmp_check" \
		TESTLOGDIR="$work/tmp_check/log" PG_TEST_PORT_DIR="$scratch/tap/ports" \
		PG_REGRESS="$pgxs_tests/regress/pg_regress" \
		prove -v -I "$pgxs_tests/perl" -I test/t -I test/lib "$1"
	[[ ! -d $work/tmp_check/log ]] || cp -R "$work/tmp_check/log" "$logs/${work##*/}"
	rm -rf "$work"
)

# The pg_upgrade test starts from the PostgreSQL whose pg_config is UPGRADE_FROM, if set.
stage_old_version() {
	local PG_CONFIG=$UPGRADE_FROM PG_MAJOR
	need_postgres
	stage "$scratch/old"
	CCF_OLD_INSTALL=$scratch/old$(dirname "$("$PG_CONFIG" --bindir)")
	export CCF_OLD_INSTALL
}

# Builds the library of the released commit, if the history has it.
stage_release() {
	[[ -e .git ]] || return 0
	need git
	git cat-file -e "$RELEASED_COMMIT" 2>/dev/null || return 0
	export CCF_RELEASE=$scratch/release
	(
		umask 022
		mkdir "$CCF_RELEASE"
		git archive "$RELEASED_COMMIT" | tar -C "$CCF_RELEASE" -xf - --no-same-owner
		make -s -C "$CCF_RELEASE" -j "$JOBS" >&2
	)
}

# The scripts start servers of their own, so they run as the server's user, who may be
# unable to read the checkout.
run_tap() {
	[[ -z ${UPGRADE_FROM:-} || $* != *upgrade* ]] || stage_old_version
	[[ $* != *release* && $* != *shard_collected* ]] || stage_release
	copy_source "$scratch/source"
	mkdir "$scratch/tap"
	give_to_server_user "$scratch/source" "$scratch/tap"
	in_parallel run_tap_script "$@"
}

run_differential() {
	run_prove "$1" prove -v --exec "$PYTHON" "$1"
	((WORK_QUERIES == 0)) || run_prove "$1--work" prove -v --exec "$PYTHON" "$1" :: \
		--work --allow-trades --queries "$WORK_QUERIES" --keep-going --scripts "$logs/work"
}

# A background process can crash without any test noticing.
check_server_log() {
	server_stop "$scratch"
	cp "$scratch/run/log" "$logs/server.log"
	if grep -E -A 1 'TRAP: |PANIC: |was terminated by signal' "$logs/server.log"; then
		record "the server" 0 1 "crashed; see build/test/server.log"
	fi
	if grep -m 5 -A 12 VALGRIND-ERROR "$logs/server.log"; then
		record "the server" 0 1 "misused memory; see build/test/server.log"
	fi
}

need_for_chosen_suites() {
	need_postgres
	need perl
	if [[ ${chosen[tap]:-} ]]; then
		need libipc-run-perl
		need_extension hypopg
	fi
	[[ -z ${chosen[differential]:-} ]] || need_python psycopg2
}

cd "$CCF_ROOT"
(($# > 0)) || set -- "${SUITES[@]}"
for argument; do
	choose "$argument"
done
need_for_chosen_suites

pgxs_tests=$(dirname "$("$PG_CONFIG" --pgxs)")/../test
logs=$CCF_ROOT/build/test
rm -rf "$logs"
mkdir -p "$logs"
scratch=
make_scratch scratch

say "Testing with $("$PG_CONFIG" --version)"
unset PGOPTIONS

# On a slow server, autovacuum would compact indexes in the middle of a test.
[[ ${!chosen[*]} == unit ]] || server_start "$scratch" fsync=off autovacuum=off
touch "$scratch/tally"
for suite in "${SUITES[@]}"; do
	read -ra files <<<"${chosen[$suite]:-}"
	((${#files[@]} == 0)) || "run_$suite" "${files[@]}"
done
[[ ! -f $scratch/run/log ]] || check_server_log

awk '{ passed += $1; failed += $2 }
	END { printf "%d passed, %d failed\n", passed, failed; exit failed > 0 || passed == 0 }' \
	"$scratch/tally"
