# shellcheck shell=bash
# Sourced by every script: where the checkout is, messages, and clean-up at exit.

set -euo pipefail

CCF_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
JOBS=${JOBS:-$(getconf _NPROCESSORS_ONLN)}

# The scripts run makes of their own, which must not inherit the caller's options.
unset MAKEFLAGS MFLAGS MAKELEVEL

say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "error: $*"
	exit 1
}

is_root() {
	((EUID == 0))
}

# at_exit COMMAND...: runs COMMAND when the script ends, the last registered first.
at_exit() {
	exit_commands="$(printf '%q ' "$@") || true; ${exit_commands:-}"
	trap 'eval "$exit_commands"' EXIT
	trap 'exit 129' HUP
	trap 'exit 130' INT
	trap 'exit 143' TERM
}

# make_scratch VARIABLE: makes a directory that any user can enter, removed at exit.
# It is not under TMPDIR, which may be private, or too long for a socket's path.
make_scratch() {
	printf -v "$1" %s "$(mktemp -d "${CCF_TMPDIR:-/tmp}/ccf.XXXXXX")"
	chmod 755 "${!1}"
	at_exit rm -rf "${!1}"
}

# source_files [PATTERN...]: the project's files, or those whose path matches a pattern.
# An unpacked archive has no git, so there it is all that is not a product of the build.
source_files() (
	cd "$CCF_ROOT" || exit
	if [[ -e .git ]] && git rev-parse 2>/dev/null; then
		git -c core.quotePath=false ls-files --cached --others --exclude-standard
	else
		find . \( -path ./build -o -name .git \) -prune -o -type f ! -name '*.o' \
			! -name '*.so' ! -name '*.pyc' -print | cut -c3-
	fi | sort -u | while read -r file; do
		for pattern in "${@:-*}"; do
			# shellcheck disable=SC2053 # the right side is meant as a pattern
			if [[ $file == $pattern && -f $file ]]; then
				printf '%s\n' "$file"
				break
			fi
		done
	done
)

# copy_source DIRECTORY [PATTERN...]: copies those files, keeping their times.
copy_source() {
	mkdir -p "$1"
	source_files "${@:2}" | tar -C "$CCF_ROOT" -cf - --format=posix -T - |
		tar -C "$1" -xf - --no-same-owner
}
