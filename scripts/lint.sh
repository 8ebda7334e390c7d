#!/usr/bin/env bash
# Runs the linters: all of them, or those named. Any finding is a failure.
#
# usage: lint.sh [LINTER...]

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/lib/server.sh"

LINTERS=(format includes warnings tidy shell python types perl)

# on_files PATTERN COMMAND...: runs the command with the matching files as arguments.
on_files() {
	source_files "$1" | xargs -r -d '\n' "${@:2}"
}

lint_format() {
	need_clang_tool CLANG_FORMAT clang-format
	on_files '*.[ch]' "$CLANG_FORMAT" --dry-run --Werror
}

lint_includes() {
	scripts/includes.sh
}

lint_warnings() {
	need_postgres
	COPT=-Werror build --keep-going
}

lint_tidy() {
	need_postgres
	need_clang_tool CLANG_TIDY clang-tidy
	# With assertions on, the analyser knows what the code takes for granted. Its
	# default limit on nodes would make it eight times slower.
	on_files '*.c' -P "$JOBS" -I {} "$CLANG_TIDY" --quiet {} -- -Wall -Isrc -D_GNU_SOURCE \
		-DUSE_ASSERT_CHECKING -isystem "$("$PG_CONFIG" --includedir-server)" \
		-Xclang -analyzer-config -Xclang max-nodes=10000 2>&1 |
		sed -E '/^[0-9]+ warnings? generated\.$/d'
}

lint_shell() {
	need shellcheck
	on_files '*.sh' shellcheck --external-sources .ci/run
}

lint_python() {
	need flake8
	on_files '*.py' flake8 --max-line-length=100
}

lint_types() {
	need mypy
	source_files '*.py' | sed '/^test\//d' | xargs -r -d '\n' mypy --strict \
		--ignore-missing-imports --no-error-summary --cache-dir=build/mypy
}

lint_perl() {
	need libperl-critic-perl
	# File modes are written in octal.
	on_files '*.p[lm]' perlcritic --noprofile --quiet --exclude ProhibitLeadingZeros
}

cd "$CCF_ROOT"
(($# > 0)) || set -- "${LINTERS[@]}"
for linter; do
	[[ $(type -t "lint_$linter") == function ]] ||
		die "\"$linter\" is not one of the linters: ${LINTERS[*]}"
done

failed=()
for linter; do
	start=$SECONDS verdict=ok
	# As the condition of an "if", it would carry on after an error.
	"lint_$linter" &
	wait $! || { failed+=("$linter") && verdict=FAILED; }
	printf '%-6s  %-10s %d s\n' $verdict "$linter" $((SECONDS - start))
done
((${#failed[@]} == 0)) || die "findings from: ${failed[*]}"
