#!/usr/bin/env bash
# Shows that the tests notice a wrong cost model: each constant in turn is made ten times
# too large, and then ten times too small, in a copy of the source.
#
# usage: test-costs.sh [NAME...]

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/lib/server.sh"

HEADER=src/plan/costs.h
QUICK_TESTS=(sql/planner_costs.sql sql/planner_look_ups.sql sql/planner_vetoes.sql sql/executor_picks.sql)
SHARD_TESTS=(test/t/024_shard_costs.pl)

# Every object depends on every header, so only the files that use a constant are made new.
set_constant() {
	sed -E "s/^(#define CCF_NS_$1) (.*)/\1 ($2 * \2)/" "$CCF_ROOT/$HEADER" >"$HEADER"
	touch -r "$CCF_ROOT/$HEADER" "$HEADER"
	grep -rlE --include='*.c' 'CCF_NS_|ccf_look_ups_time' src | xargs touch
}

tests_pass() {
	scripts/test.sh "$@" >"$scratch/log" 2>&1 && return
	grep -q '^FAILED ' "$scratch/log" || die "the tests could not be run: $(tail -n 5 "$scratch/log")"
	return 1
}

scratch=
make_scratch scratch
copy_source "$scratch/source"
cd "$scratch/source"
(($# > 0)) || mapfile -t names < <(sed -n 's/^#define CCF_NS_\([A-Z_]*\) .*/\1/p' "$HEADER")
tests_pass "${QUICK_TESTS[@]}" "${SHARD_TESTS[@]}" || die "the tests fail as it is"

unnoticed=0
for name in "$@" "${names[@]}"; do
	grep -q "^#define CCF_NS_$name " "$HEADER" || die "there is no constant CCF_NS_$name"
	for factor in 10 0.1; do
		set_constant "$name" "$factor"
		if tests_pass "${QUICK_TESTS[@]}" && tests_pass "${SHARD_TESTS[@]}"; then
			printf 'UNNOTICED  %-12s times %s\n' "$name" "$factor"
			((++unnoticed))
		else
			printf 'noticed    %-12s times %s\n' "$name" "$factor"
		fi
	done
done
((unnoticed == 0)) || die "no test notices $unnoticed of the changes"
